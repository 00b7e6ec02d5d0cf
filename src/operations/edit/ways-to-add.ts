// The edits by which one label comes to save a path.

import {basename, dirname} from 'node:path'
import type {Edit} from '../../config/edit/edits.js'
import type {Value} from '../../config/tree.js'
import type {Label, Mapping} from '../../config/types.js'
import {freeName, literalPath, usualStoredPath} from '../../config/yaml-text.js'
import {pathHere} from '../../mappings/moved-settings.js'
import {isWhole} from '../../mappings/roots.js'
import {lstatIfPresent} from '../../system/disk.js'
import {UsageError} from '../../system/errors.js'
import {childPath, homeDirectory, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import {removalsOfRules} from './exclusions.js'
import type {Probe} from './probe.js'
import {probe} from './probe.js'
import type {EditSession} from './session.js'
import type {Target} from './target.js'
import {asNamedIn, nameOfTarget} from './target.js'

/** The mapping whose `from` lies nearest above the path. */
export function nearestMapping(mappings: readonly Mapping[], path: string): Mapping | undefined {
  return mappings.filter(({from}) => isWithin(from, path)).sort((a, b) => b.from.length - a.from.length)[0]
}

/** A new mapping that keeps to the layout of the label's others. */
export function newMapping(
  session: EditSession,
  label: Label | undefined,
  from: string,
  selection: Record<string, Value> = {},
): Value {
  const around = nearestMapping(label?.mappings ?? [], from)
  const [top = '', ...rest] = usualStoredPath(from).split('/')
  const isTaken = (name: string): boolean =>
    session.draft.config.labels.some(({mappings}) =>
      mappings.some((other) => other.to === name && usualStoredPath(other.from) !== top),
    )
  const to = around
    ? childPath(around.to, pathBelow(around.from, from) ?? '')
    : [freeName(top, isTaken), ...rest].join('/')
  return {from: withTilde(from), to: literalPath(to) || '.', ...selection}
}

const appending = ({name}: Label, mapping: Value): Edit => ({owner: [name], key: 'mappings', append: mapping})

export function ownMapping(
  session: EditSession,
  label: Label | undefined,
  path: string,
  selection: Record<string, Value> = {},
): Value {
  if ((lstatIfPresent(path) ?? lstatIfPresent(pathHere(path)))?.isDirectory()) return newMapping(session, label, path)
  return newMapping(session, label, dirname(path), {files: [literalPath(basename(path))], ...selection})
}

/** Ways to have a label save a path, from the least change to the surest. */
function waysToAdd(session: EditSession, label: Label, target: Target): Edit[][] {
  const {path} = asNamedIn(label, target)
  const unexcluding = removalsOfRules(session, label, target, 'exclude')
  const list = nearestMapping(
    label.mappings.filter((mapping) => !isWhole(mapping) && !mapping.optional && mapping.from !== path),
    path,
  )
  const belowHome = pathBelow(homeDirectory(), path)
  const listing: Edit[] = []
  if (list) {
    const owner = [label.name, 'mappings', label.mappings.indexOf(list)]
    listing.push({owner, key: 'files', append: literalPath(pathBelow(list.from, path) ?? '')})
  } else if (
    belowHome &&
    !nearestMapping(
      label.mappings.filter((mapping) => mapping.from !== homeDirectory() || isWhole(mapping)),
      path,
    )
  ) {
    listing.push(appending(label, newMapping(session, label, homeDirectory(), {files: [literalPath(belowHome)]})))
  }

  const rules = [{path: literalPath(basename(path)), action: 'include'}]
  return [
    unexcluding,
    [...unexcluding, ...listing],
    [...unexcluding, appending(label, ownMapping(session, label, path))],
    [...unexcluding, appending(label, ownMapping(session, label, path, {rules}))],
  ].filter((edits) => edits.length > 0)
}

export async function savedBy(session: EditSession, label: Label, path: string): Promise<Probe | undefined> {
  const probes = await probe(session.draft.config, label, path)
  return probes.find(({spec, saves}) => 'patterns' in spec && saves === 'whole')
}

export async function addPath(session: EditSession, {name}: Label, target: Target): Promise<void> {
  const {draft} = session
  const {text, config} = draft
  for (const edits of waysToAdd(session, session.label(name), target)) {
    await draft.apply(...edits)
    if (await savedBy(session, session.label(name), target.path)) return
    Object.assign(draft, {text, config})
  }
  throw new UsageError(`${nameOfTarget(target)} cannot be saved.`, ['Only a readable file, folder or link can be.'])
}

export async function addGlob(session: EditSession, label: Label, path: string, glob: string): Promise<void> {
  const index = label.mappings.findIndex(({from, patterns}) => from === path && patterns.length > 0)
  const owner = [label.name, 'mappings', index]
  const key = index >= 0 && session.draft.itemsAt(owner, 'pattern').length === 0 ? 'filter' : 'pattern'
  await session.draft.apply(
    index < 0 ? appending(label, newMapping(session, label, path, {pattern: glob})) : {owner, key, append: glob},
  )
}
