import {basename, dirname} from 'node:path'
import {knownPaths} from '../../catalogue/known-paths.js'
import {secretIn} from '../../catalogue/secrets/in-files.js'
import {newSecrets} from '../../catalogue/secrets/newly-saved.js'
import type {Edit} from '../../config/edit/edits.js'
import type {Value} from '../../config/tree.js'
import type {Label, Mapping} from '../../config/types.js'
import {freeName, literalPath, usualStoredPath} from '../../config/yaml-text.js'
import {isEncrypted} from '../../destinations/address.js'
import {isWhole} from '../../mappings/roots.js'
import {OffLimits, offLimitsOf} from '../../sections/shared/off-limits.js'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {UsageError} from '../../system/errors.js'
import {ancestorsOf, childPath, homeDirectory, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import {isFolder, throughHome} from '../../system/places.js'
import {leaveOut} from './exclude.js'
import {removalsOfRules} from './exclusions.js'
import {filesSavedIn, type Probe, probe} from './probe.js'
import {quotedNames, type Session} from './session.js'
import {nameOfTarget, sourceFoldersOf, type Target} from './target.js'

function isSecret({path, glob}: Target): boolean {
  if (knownPaths().some((known) => known.secret && isWithin(known.path, path))) return true
  return glob === undefined && !isFolder(path) && secretIn(path) !== undefined
}

/** The mapping whose `from` lies nearest above the path. */
function nearest(mappings: readonly Mapping[], path: string): Mapping | undefined {
  return mappings.filter(({from}) => isWithin(from, path)).sort((a, b) => b.from.length - a.from.length)[0]
}

/** A secret goes to an encrypted label, and all else to a plain one, where there is such a label. */
function labelFor(labels: readonly Label[], target: Target): Label {
  const secret = isSecret(target)
  const suited = labels.filter(({destination}) => isEncrypted(destination) === secret)
  const candidates = suited.length > 0 ? suited : labels
  const mappings = candidates.flatMap((label) => label.mappings)
  const neighbour = nearest(mappings, target.path) ?? mappings[0]
  return candidates.find((label) => neighbour && label.mappings.includes(neighbour)) ?? (candidates[0] as Label)
}

/** A new mapping that keeps to the layout of the label's others. */
function newMapping(session: Session, label: Label, from: string, selection: Record<string, Value> = {}): Edit {
  const around = nearest(label.mappings, from)
  const [top = '', ...rest] = usualStoredPath(from).split('/')
  const isTaken = (name: string): boolean =>
    session.draft.config.labels.some(({mappings}) =>
      mappings.some((other) => other.to === name && usualStoredPath(other.from) !== top),
    )
  const to = around
    ? childPath(around.to, pathBelow(around.from, from) ?? '')
    : [freeName(top, isTaken), ...rest].join('/')
  return {
    owner: [label.name],
    key: 'mappings',
    append: {from: withTilde(from), to: literalPath(to) || '.', ...selection},
  }
}

function ownMapping(session: Session, label: Label, path: string, selection: Record<string, Value> = {}): Edit {
  if (isFolder(path)) return newMapping(session, label, path)
  return newMapping(session, label, dirname(path), {files: [literalPath(basename(path))], ...selection})
}

/** Ways to have a label save a path, from the least change to the surest. */
function waysToAdd(session: Session, label: Label, target: Target): Edit[][] {
  const {path} = target
  const unexcluding = removalsOfRules(session, label, target, 'exclude')
  const list = nearest(
    label.mappings.filter((mapping) => !isWhole(mapping) && !mapping.optional && mapping.from !== path),
    path,
  )
  const belowHome = pathBelow(homeDirectory(), path)
  const listing: Edit[] = []
  if (list) {
    const owner = [label.name, 'mappings', label.mappings.indexOf(list)]
    listing.push({owner, key: 'files', append: literalPath(pathBelow(list.from, path) ?? '')})
  } else if (belowHome && !nearest(label.mappings, path)) {
    listing.push(newMapping(session, label, homeDirectory(), {files: [literalPath(belowHome)]}))
  }
  // Under `files` a link to a folder would be saved as a link, with nothing of what is in it.
  const isLinkedFolder = isFolder(path) && lstatIfPresent(path)?.isSymbolicLink()
  const rules = [{path: literalPath(basename(path)), action: 'include'}]
  return [
    unexcluding,
    isLinkedFolder ? [] : [...unexcluding, ...listing],
    [...unexcluding, ownMapping(session, label, path)],
    [...unexcluding, ownMapping(session, label, path, {rules})],
  ].filter((edits) => edits.length > 0)
}

async function savedBy(session: Session, label: Label, path: string): Promise<Probe | undefined> {
  const probes = await probe(session.draft.config, label, path)
  return probes.find(({spec, saves}) => 'patterns' in spec && saves === 'whole')
}

async function addPath(session: Session, {name}: Label, target: Target): Promise<void> {
  const {draft} = session
  const {text, config} = draft
  for (const edits of waysToAdd(session, session.label(name), target)) {
    await draft.apply(...edits)
    if (await savedBy(session, session.label(name), target.path)) return
    Object.assign(draft, {text, config})
  }
  throw new UsageError(`${nameOfTarget(target)} cannot be saved.`, ['Only a readable file, folder or link can be.'])
}

async function addGlob(session: Session, label: Label, path: string, glob: string): Promise<void> {
  const index = label.mappings.findIndex(({from, patterns}) => from === path && patterns.length > 0)
  const owner = [label.name, 'mappings', index]
  const key = index >= 0 && session.draft.itemsAt(owner, 'pattern').length === 0 ? 'filter' : 'pattern'
  await session.draft.apply(index < 0 ? newMapping(session, label, path, {pattern: glob}) : {owner, key, append: glob})
}

function refuseUnsavable(session: Session, {path, glob, exists, typed}: Target): void {
  if (glob === undefined ? !exists : !isFolder(path)) {
    throw new UsageError(`${withTilde(path)} does not exist.`, [`Check the spelling of ${typed}.`])
  }
  const why = new OffLimits(offLimitsOf(session.draft.config)).whyPath(path)
  if (why) throw new UsageError(`${withTilde(path)} is in ${why}, which is never saved.`)
}

function warnOfSecret(session: Session, path: string, label: Label): void {
  const message = `may hold secrets, and "${label.name}" is not encrypted`
  const fix = 'Keep secrets in a label whose destination has "encrypt: true".'
  session.notices.push({level: 'warning', path, message, fix})
}

/** With no encrypted label it stays where it is, since leaving it out would lose it. */
async function divertSecret(session: Session, path: string, plain: Label): Promise<void> {
  const encrypted = session.draft.config.labels.filter(({destination}) => isEncrypted(destination))
  if (encrypted.length === 0) return warnOfSecret(session, path, plain)
  const target: Target = {typed: path, path, exists: true, isBare: false}
  let keeper: Label | undefined
  for (const label of encrypted) if (!keeper && (await savedBy(session, label, path))) keeper = label
  if (!keeper) {
    keeper = labelFor(encrypted, target)
    await addPath(session, keeper, target)
  }
  await leaveOut(session, [plain], target)
  const message = `may hold secrets, so it is left out of "${plain.name}" and saved by "${keeper.name}"`
  session.notices.push({level: 'note', path, message})
}

async function addTo(session: Session, name: string, target: Target): Promise<void> {
  const {path, glob} = target
  const {signal} = session.options
  const label = session.label(name)
  const isPlain = !isEncrypted(label.destination)
  const mayHideSecrets = isPlain && isFolder(path) && !isSecret(target)
  const saved = async (): Promise<string[]> =>
    mayHideSecrets ? filesSavedIn(session.draft.config, session.label(name), path, signal) : []
  const before = await saved()
  await (glob === undefined ? addPath(session, label, target) : addGlob(session, label, path, glob))
  if (isPlain && isSecret(target)) warnOfSecret(session, path, label)
  for (const secret of await newSecrets(path, before, await saved(), signal)) await divertSecret(session, secret, label)
}

async function warnOfLink(session: Session, path: string): Promise<void> {
  const linked = throughHome(realPath(path))
  if (isFolder(path) || linked === path || !lstatIfPresent(path)?.isSymbolicLink()) return
  for (const label of session.draft.config.labels) if (await savedBy(session, label, linked)) return
  const message = `is a link, and is saved as one; its target is ${withTilde(linked)}`
  session.notices.push({level: 'warning', path, message, fix: 'Unless you have, add the target too.'})
}

/** A link that is saved as a link cannot also be a folder in the backup, so what is behind it goes by its real path. */
async function pastSavedLinks(session: Session, target: Target): Promise<Target> {
  const {labels} = session.draft.config
  const roots = labels.flatMap(sourceFoldersOf)
  for (const link of [...ancestorsOf(target.path.slice(1)).map((folder) => `/${folder}`), target.path]) {
    if (roots.includes(link) || !isFolder(link) || !lstatIfPresent(link)?.isSymbolicLink()) continue
    for (const label of labels) {
      const mapping = await savedBy(session, label, link)
      if (!mapping || label.mappings[mapping.index]?.followSymlinks) continue
      session.notices.push({level: 'note', path: link, message: 'is saved as a link, so the real path is used'})
      return {...target, path: childPath(throughHome(realPath(link)), pathBelow(link, target.path) ?? '')}
    }
  }
  return target
}

export async function add(session: Session, given: Target): Promise<string> {
  refuseUnsavable(session, given)
  const target = await pastSavedLinks(session, given)
  const {path, glob} = target
  await warnOfLink(session, path)
  const lacking: Label[] = []
  let saved: string | undefined
  for (const label of session.labels) {
    const listed = label.mappings.find(({from, patterns}) => from === path && patterns.includes(glob ?? ''))
    const source = listed ?? (await savedBy(session, label, path))
    if (source) saved ??= `${nameOfTarget(target)} is already saved by "${label.name}", at ${session.placeOf(source)}.`
    else lacking.push(label)
  }
  if (saved && (!session.options.labels || lacking.length === 0)) return saved

  const labels = session.options.labels ? lacking : [labelFor(lacking, target)]
  for (const {name} of labels) await addTo(session, name, target)
  return `Added ${nameOfTarget(target)} to ${quotedNames(labels)}.`
}
