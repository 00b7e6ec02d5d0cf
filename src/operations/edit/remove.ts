import type {Edit} from '../../config/edit/edits.js'
import type {KeyPath} from '../../config/tree.js'
import type {Label, Mapping} from '../../config/types.js'
import {pathHere} from '../../mappings/moved-settings.js'
import {patternCover} from '../../mappings/patterns.js'
import {isWhole} from '../../mappings/roots.js'
import {sourcesOf} from '../../sections/table.js'
import {UsageError} from '../../system/errors.js'
import {adviceOnPath} from '../../system/nearest.js'
import {childPath, isWithin, pathBelow} from '../../system/paths.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import {choiceOf, removeChoice} from './choices.js'
import {probeChosen, savesSome} from './probe.js'
import {type EditSession, quotedNames} from './session.js'
import {nameOfTarget, type Target} from './target.js'

function isMeant({path, glob}: Target, candidate: string): boolean {
  const below = pathBelow(path, candidate) ?? pathBelow(path, pathHere(candidate))
  return below !== undefined && (glob === undefined || (below !== '' && patternCover([glob])(below)))
}

/** Last first, so that each index still holds when its turn comes. */
function removals(owner: KeyPath, key: string, goes: readonly boolean[]): Edit[] {
  return goes.flatMap((isGone, removeAt) => (isGone ? {owner, key, removeAt} : [])).reverse()
}

/** A mapping left with no `files` or `pattern` would take all of `from`, so it goes with the last of them. */
function editsOfMapping(session: EditSession, owner: KeyPath, mapping: Mapping, target: Target): Edit[] | 'all' {
  if (isMeant(target, mapping.from)) return 'all'
  const files = mapping.files.map((file) => isMeant(target, childPath(mapping.from, file)))
  const patterns = mapping.patterns.map((pattern) =>
    [childPath(mapping.from, pattern), pathHere(childPath(mapping.from, pattern))].some(
      (whole) =>
        whole === childPath(target.path, target.glob ?? '') ||
        (target.glob === undefined ? isWithin(target.path, whole) : pattern === target.typed),
    ),
  )
  if (!isWhole(mapping) && [...files, ...patterns].every(Boolean)) return 'all'
  const patternCount = patterns.includes(true) ? session.draft.itemsAt(owner, 'pattern').length : 0
  return [
    ...removals(owner, 'files', files),
    ...removals(owner, 'pattern', patterns.slice(0, patternCount)),
    ...removals(owner, 'filter', patterns.slice(patternCount)),
  ]
}

function editsFor(session: EditSession, label: Label, target: Target): Edit[] {
  const byMapping = label.mappings.map((mapping, index) =>
    editsOfMapping(session, [label.name, 'mappings', index], mapping, target),
  )
  const mappings = byMapping.map((edits) => edits === 'all')
  const appConfigs = label.appConfigs.map(({from}) => isMeant(target, from))
  if ([...mappings, ...appConfigs].filter(Boolean).length === sourcesOf(label).length) {
    throw new UsageError(`Without ${nameOfTarget(target)}, the label "${label.name}" would save nothing.`, [
      `Add something else to it first, or delete the label at ${session.placeOf(label)} in your editor.`,
    ])
  }
  return [
    ...byMapping.flatMap((edits) => (edits === 'all' ? [] : edits)),
    ...removals([label.name], 'mappings', mappings),
    ...removals([label.name], 'app-config', appConfigs),
  ]
}

export async function remove(session: EditSession, target: Target): Promise<string> {
  const choice = choiceOf(target)
  if (choice) return removeChoice(session, choice)
  const {draft} = session
  const name = nameOfTarget(target)
  const changes = session.labels.map((label) => ({name: label.name, edits: editsFor(session, label, target)}))
  const changed = changes.filter(({edits}) => edits.length > 0)
  await draft.apply(...changed.flatMap(({edits}) => edits))

  const probes = await probeChosen(session, target)
  const wider = probes.find(savesSome)
  const fix = `To leave it out: computer-refresh exclude ${shellWord(draft.file)} ${shellPath(target.path)}`
  if (changed.length === 0) {
    if (!wider)
      throw new UsageError(`${draft.file} does not list ${name}.`, [
        ...(target.exists ? [] : adviceOnPath(target.typed, target.path)),
        'Check the path, and --labels if you gave it.',
      ])
    throw new UsageError(`${name} is not listed itself; it is saved as part of ${session.placeOf(wider)}.`, [fix])
  }
  if (wider) {
    const message = `is still saved as part of ${session.placeOf(wider)}`
    session.notices.push({level: 'warning', path: target.path, message, fix})
  }
  return `Removed ${name} from ${quotedNames(changed)}.`
}
