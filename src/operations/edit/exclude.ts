import {dirname} from 'node:path'
import type {Edit} from '../../config/edit/edits.js'
import type {Label} from '../../config/types.js'
import {pathHere} from '../../mappings/moved-settings.js'
import {rootsOf} from '../../sections/table.js'
import {UsageError} from '../../system/errors.js'
import {adviceOnPath} from '../../system/nearest.js'
import {childPath, isWithin, withTilde} from '../../system/paths.js'
import {workTreeOf} from '../../system/places.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import {remarksOn} from '../../system/slips.js'
import {removalsOfRules} from './exclusions.js'
import {withMoves} from './moves.js'
import {probe, probeChosen, savesSome} from './probe.js'
import {type EditSession, quotedNames} from './session.js'
import {anchoredGlob, asNamedIn, nameOfTarget, sourceFoldersOf, type Target} from './target.js'

function reaches(label: Label, path: string): boolean {
  return sourceFoldersOf(label).some((root) => isWithin(root, path))
}

async function excludeGlob(
  session: EditSession,
  glob: string,
  labels: readonly Label[],
  writtenIn = (_: Label): string => glob,
): Promise<string> {
  const lacking = labels.filter((label) => !session.draft.itemsAt([label.name], 'exclude').includes(writtenIn(label)))
  if (lacking.length === 0) return `${glob} is already excluded.`
  await session.draft.apply(
    ...lacking.map((label): Edit => ({owner: [label.name], key: 'exclude', append: writtenIn(label)})),
  )
  return `Excluded ${glob} from ${quotedNames(lacking)}.`
}

/** A path outside the home directory has no glob of its own: a leading / would also mean the top of each `from`. */
function exclusionOf({name}: Label, target: Target): Edit {
  return withTilde(target.path) === target.path
    ? {owner: [name], key: 'rules', append: {path: target.path, action: 'exclude'}}
    : {owner: [name], key: 'exclude', append: anchoredGlob(target)}
}

/** No rule is asked about a `from`, so that is refused. A name under `files` can be excluded, but gets a warning. */
function checkNotListed(session: EditSession, target: Target): void {
  const {path} = target
  const fix = `To stop saving it: computer-refresh remove ${shellWord(session.draft.file)} ${shellPath(path)}`
  const root = session.labels
    .flatMap(rootsOf)
    .map(({from}) => pathHere(from))
    .find((from) => isWithin(path, from))
  if (root !== undefined)
    throw new UsageError(`${withTilde(root)} is itself a "from", which no rule can leave out.`, [fix])
  for (const {from, files} of session.labels.flatMap(({mappings}) => mappings)) {
    for (const listed of files.map((file) => pathHere(childPath(from, file))).filter((file) => isWithin(path, file))) {
      const message = 'is also listed under "files", and each backup will say so'
      session.notices.push({level: 'warning', path: listed, message, fix})
    }
  }
}

function warnOfUnpushed(session: EditSession, path: string): void {
  const repository = workTreeOf(dirname(path))
  const appConfigs = session.labels.flatMap((label) => label.appConfigs)
  const saver = appConfigs.find(({from, unpushed}) => unpushed && repository && isWithin(from, repository))
  if (!saver) return
  const message = `is in a repository whose unpushed work is saved (${session.placeOf(saver)}), whatever is excluded`
  session.notices.push({level: 'warning', path, message, fix: 'To keep it out of that too, have git ignore it.'})
}

export async function leaveOut(session: EditSession, saving: readonly Label[], target: Target): Promise<void> {
  const {draft} = session
  await draft.apply(...saving.map((label) => exclusionOf(label, asNamedIn(label, target))))
  for (const {name} of saving) {
    // An earlier rule that includes it would win.
    for (const {section, index, saves} of await probe(draft.config, session.label(name), target.path)) {
      const prepend = {path: withTilde(target.path), action: 'exclude'}
      if (saves !== 'nothing') await draft.apply({owner: [name, section, index], key: 'rules', prepend})
    }
  }
}

async function excludePath(session: EditSession, target: Target): Promise<string> {
  const {draft} = session
  checkNotListed(session, target)
  warnOfUnpushed(session, target.path)
  const holding = session.labels.filter((label) => reaches(label, target.path))
  const saving: Label[] = []
  for (const label of holding) {
    if (removalsOfRules(session, label, target, 'exclude').length > 0 && !target.exists) continue
    const probes = await probe(draft.config, label, target.path)
    if (!target.exists || probes.some(savesSome)) saving.push(label)
  }
  if (holding.length === 0) {
    throw new UsageError(`${nameOfTarget(target)} is not inside anything that ${draft.file} saves.`, [
      ...(target.exists ? [] : adviceOnPath(target.typed, target.path)),
      'Check the path. A name alone, such as node_modules, is excluded at any depth.',
    ])
  }
  if (saving.length === 0) return `The rules already leave out ${nameOfTarget(target)}.`

  await leaveOut(session, saving, target)
  if (!target.exists) session.notices.push({level: 'warning', path: target.path, message: 'does not exist at present'})
  return `Excluded ${nameOfTarget(target)} from ${quotedNames(saving)}.`
}

export function exclude(session: EditSession, target: Target): Promise<string> {
  const folder = target.isBare ? '/' : target.path
  return withMoves(session, {typed: target.typed, folder, direction: 'out'}, () => excludeTarget(session, target))
}

async function excludeTarget(session: EditSession, target: Target): Promise<string> {
  const walking = session.labels.filter((label) => sourceFoldersOf(label).length > 0)
  const isHere = target.exists && walking.some((label) => reaches(label, target.path))
  if (target.isBare && !isHere && walking.length > 0) return excludeGlob(session, target.typed, walking)
  const overlapping = walking.filter(
    (label) => reaches(label, target.path) || sourceFoldersOf(label).some((root) => isWithin(target.path, root)),
  )
  if (target.glob !== undefined && overlapping.length > 0)
    return excludeGlob(session, anchoredGlob(target), overlapping, (label) => anchoredGlob(asNamedIn(label, target)))
  return excludePath(session, target)
}

export async function unexclude(session: EditSession, target: Target): Promise<string> {
  const {draft} = session
  const removals = session.labels.flatMap((label) => removalsOfRules(session, label, target, 'exclude'))
  const name = target.isBare && !target.exists ? target.typed : nameOfTarget(target)
  await draft.apply(...removals)

  const probes = await probeChosen(session, target)
  const isSaved = probes.some(savesSome)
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
      ...remarksOn(target.typed),
      'Give the path or glob as it is written there.',
    ])
  throw new UsageError(`${name} is left out by a wider rule, at ${session.placeOf(rule)}.`, [
    ...(rule.glob ? [`To drop that rule: computer-refresh unexclude ${file} ${shellWord(rule.glob)}`] : []),
    addIt,
  ])
}
