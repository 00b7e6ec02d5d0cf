import type {Edit} from '../../config/edit/edits.js'
import type {Label} from '../../config/types.js'
import {UsageError} from '../../system/errors.js'
import {isWithin, withTilde} from '../../system/paths.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import {removalsOfRules} from './exclusions.js'
import {probe} from './probe.js'
import {quotedNames, type Session} from './session.js'
import {anchoredGlob, nameOfTarget, rootsOf, type Target} from './target.js'

function holds(label: Label, path: string): boolean {
  return rootsOf(label).some((root) => isWithin(root, path))
}

async function excludeGlob(session: Session, glob: string, labels: readonly Label[]): Promise<string> {
  const lacking = labels.filter(({name}) => !session.draft.itemsAt([name], 'exclude').includes(glob))
  if (lacking.length === 0) return `${glob} is already excluded.`
  await session.draft.apply(...lacking.map(({name}): Edit => ({owner: [name], key: 'exclude', append: glob})))
  return `Excluded ${glob} from ${quotedNames(lacking)}.`
}

/** A path outside the home directory has no glob of its own: a leading / would also mean the top of each `from`. */
function exclusionOf({name}: Label, target: Target): Edit {
  return withTilde(target.path) === target.path
    ? {owner: [name], key: 'rules', append: {path: target.path, action: 'exclude'}}
    : {owner: [name], key: 'exclude', append: anchoredGlob(target)}
}

function refuseIfListed(session: Session, target: Target): void {
  const isListed = session.labels.some(
    (label) =>
      rootsOf(label).some((root) => isWithin(target.path, root)) ||
      label.mappings.some(({from, files}) =>
        files.some((file) => isWithin(target.path, `${from.replace(/\/$/, '')}/${file}`)),
      ),
  )
  if (!isListed) return
  throw new UsageError(`${nameOfTarget(target)}, or something in it, is asked for by name in ${session.draft.file}.`, [
    `To stop saving it: computer-refresh remove ${shellWord(session.draft.file)} ${shellPath(target.path)}`,
  ])
}

async function excludePath(session: Session, target: Target): Promise<string> {
  const {draft} = session
  refuseIfListed(session, target)
  const holding = session.labels.filter((label) => holds(label, target.path))
  const saving: Label[] = []
  for (const label of holding) {
    if (removalsOfRules(session, label, target, 'exclude').length > 0 && !target.exists) continue
    const probes = await probe(draft.config, label, target.path)
    if (!target.exists || probes.some(({saves}) => saves !== 'nothing')) saving.push(label)
  }
  if (holding.length === 0) {
    throw new UsageError(`${nameOfTarget(target)} is not inside anything that ${draft.file} saves.`, [
      'Check the path. A name alone, such as node_modules, is excluded at any depth.',
    ])
  }
  if (saving.length === 0) return `${nameOfTarget(target)} is already left out.`

  await draft.apply(...saving.map((label) => exclusionOf(label, target)))
  for (const {name} of saving) {
    // An earlier rule that includes it would win.
    for (const {section, index, saves} of await probe(draft.config, session.label(name), target.path)) {
      const prepend = {path: withTilde(target.path), action: 'exclude'}
      if (saves !== 'nothing') await draft.apply({owner: [name, section, index], key: 'rules', prepend})
    }
  }
  if (!target.exists) session.notices.push({level: 'warning', path: target.path, message: 'does not exist at present'})
  return `Excluded ${nameOfTarget(target)} from ${quotedNames(saving)}.`
}

export async function exclude(session: Session, target: Target): Promise<string> {
  const walking = session.labels.filter((label) => rootsOf(label).length > 0)
  const isHere = target.exists && walking.some((label) => holds(label, target.path))
  if (target.isBare && !isHere && walking.length > 0) return excludeGlob(session, target.typed, walking)
  const overlapping = walking.filter(
    (label) => holds(label, target.path) || rootsOf(label).some((root) => isWithin(target.path, root)),
  )
  if (target.glob !== undefined && overlapping.length > 0)
    return excludeGlob(session, anchoredGlob(target), overlapping)
  return excludePath(session, target)
}

export async function unexclude(session: Session, target: Target): Promise<string> {
  const {draft} = session
  const removals = session.labels.flatMap((label) => removalsOfRules(session, label, target, 'exclude'))
  const name = target.isBare && !target.exists ? target.typed : nameOfTarget(target)
  await draft.apply(...removals)

  const probes = []
  for (const label of target.exists ? session.labels : [])
    probes.push(...(await probe(draft.config, label, target.path)))
  const isSaved = probes.some(({saves}) => saves !== 'nothing')
  const rule = isSaved ? undefined : probes.find(({stoppedBy}) => stoppedBy)?.stoppedBy
  const file = shellWord(draft.file)
  const addIt = `To save this one path regardless: computer-refresh add ${file} ${shellPath(target.path)}`
  if (removals.length > 0) {
    const message = rule && `is still left out by the rule at ${session.placeOf(rule)}`
    if (message) session.notices.push({level: 'warning', path: target.path, message, fix: addIt})
    return `Took the exclusion of ${name} out of ${quotedNames(removals.map(({owner}) => ({name: String(owner[0])})))}.`
  }
  if (isSaved) return `${name} is not excluded.`
  if (!rule)
    throw new UsageError(`${draft.file} has no exclusion of ${name}.`, [
      'Give the path or glob as it is written there.',
    ])
  throw new UsageError(`${name} is left out by a wider rule, at ${session.placeOf(rule)}.`, [
    ...(rule.glob ? [`To drop that rule: computer-refresh unexclude ${file} ${shellWord(rule.glob)}`] : []),
    addIt,
  ])
}
