import {basename} from 'node:path'
import {isHarmless, knownPaths} from '../../catalogue/known-paths.js'
import {secretIn} from '../../catalogue/secrets/in-files.js'
import {newSecrets} from '../../catalogue/secrets/newly-saved.js'
import type {Label} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import {commandFor} from '../../sections/finding.js'
import {OffLimits, offLimitsOf} from '../../sections/shared/off-limits.js'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {UsageError} from '../../system/errors.js'
import {ancestorsOf, childPath, homeDirectory, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import {isFolder, throughHome} from '../../system/places.js'
import {shellPath} from '../../system/shell-words.js'
import {rebuildableTest} from '../../walker/rebuildable.js'
import {Ignored} from '../shared/ignored.js'
import {targetWorthSaving} from '../shared/link-target.js'
import {addChoice, choiceOf} from './choices.js'
import {leaveOut} from './exclude.js'
import {withMoves} from './moves.js'
import {addEncryptedLabel} from './new-vault.js'
import {filesSavedIn} from './probe.js'
import {type EditSession, quotedNames} from './session.js'
import {asNamedIn, missingError, nameOfTarget, sourceFoldersOf, type Target} from './target.js'
import {addGlob, addPath, nearestMapping, newMapping, ownMapping, savedBy} from './ways-to-add.js'

function isSecret({path, glob}: Target): boolean {
  if (knownPaths().some((known) => known.secret && isWithin(known.path, path))) return true
  return glob === undefined && !isFolder(path) && secretIn(path) !== undefined
}

/** Only what is known to be harmless goes to a plain label, where there is an encrypted one. */
function labelFor(labels: readonly Label[], target: Target): Label {
  const needsVault = !isHarmless(target.path) || isSecret(target)
  const suited = labels.filter(({destination}) => isEncrypted(destination) === needsVault)
  const candidates = suited.length > 0 ? suited : labels
  const mappings = candidates.flatMap((label) => label.mappings)
  const neighbour = nearestMapping(mappings, target.path) ?? mappings[0]
  return candidates.find((label) => neighbour && label.mappings.includes(neighbour)) ?? (candidates[0] as Label)
}

function refuseUnsavable(session: EditSession, target: Target): void {
  const {path, glob, exists} = target
  if (glob === undefined ? !exists : !isFolder(path)) throw missingError(target)
  const why = new OffLimits(offLimitsOf(session.draft.config)).whyPath(path)
  if (why) throw new UsageError(`${withTilde(path)} is in ${why}, which is never saved.`)
}

function warnOfSecret(session: EditSession, path: string, label: Label): void {
  const message = `may hold secrets, and "${label.name}" is not encrypted`
  const fix = `To save it encrypted: ${commandFor(session.draft.config, 'add', '--encrypt', shellPath(path))}`
  session.notices.push({level: 'warning', path, message, fix})
}

/** With no encrypted label it stays where it is, since leaving it out would lose it. */
async function divertSecret(session: EditSession, path: string, plain: Label): Promise<void> {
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

async function addTo(session: EditSession, name: string, target: Target): Promise<void> {
  const {path, glob} = target
  const {signal} = session.options
  const label = session.label(name)
  const isPlain = !isEncrypted(label.destination)
  const mayHideSecrets = isPlain && isFolder(path) && !isSecret(target)
  const saved = async (): Promise<string[]> =>
    mayHideSecrets ? filesSavedIn(session.draft.config, session.label(name), path, signal) : []
  const before = await saved()
  await (glob === undefined
    ? addPath(session, label, target)
    : addGlob(session, label, asNamedIn(label, target).path, glob))
  if (isPlain && isSecret(target)) warnOfSecret(session, path, label)
  for (const secret of await newSecrets(path, before, await saved(), signal)) await divertSecret(session, secret, label)
}

/** Links stay links, so what lies behind one goes by its real path, unless the YAML file already goes through it. */
function pastLinks(session: EditSession, target: Target): Target {
  const {path, glob} = target
  const roots = [homeDirectory(), ...session.draft.config.labels.flatMap(sourceFoldersOf)]
  const folders = [...ancestorsOf(path.slice(1)).map((folder) => `/${folder}`), ...(glob === undefined ? [] : [path])]
  // Links above the home or a `from`, such as /tmp on macOS, are how the system spells those places.
  const link = folders.find(
    (folder) =>
      roots.some((root) => isWithin(root, folder)) &&
      !roots.some((root) => isWithin(folder, root)) &&
      lstatIfPresent(folder)?.isSymbolicLink(),
  )
  if (link === undefined) return target
  session.notices.push({level: 'note', path: link, message: 'is a link, so the real path is used'})
  return pastLinks(session, {...target, path: childPath(throughHome(realPath(link)), pathBelow(link, path) ?? '')})
}

/** The labels that may take the target. */
function candidatesFor(session: EditSession): Label[] {
  const {encrypt, labels: named} = session.options
  const plain = encrypt && named ? session.labels.find(({destination}) => !isEncrypted(destination)) : undefined
  if (plain)
    throw new UsageError(`--encrypt was given, but the label "${plain.name}" is not encrypted.`, [
      'Leave out --labels.',
    ])
  return session.labels.filter(({destination}) => !encrypt || isEncrypted(destination))
}

async function addOne(session: EditSession, target: Target): Promise<string> {
  const {path, glob} = target
  const candidates = candidatesFor(session)
  if (candidates.length === 0) {
    const mapping =
      glob === undefined ? ownMapping(session, undefined, path) : newMapping(session, undefined, path, {pattern: glob})
    return `Added ${nameOfTarget(target)} to "${await addEncryptedLabel(session, {mappings: [mapping]})}".`
  }
  const lacking: Label[] = []
  let saved: string | undefined
  for (const label of candidates) {
    const named = asNamedIn(label, target).path
    const listed = label.mappings.find(({from, patterns}) => from === named && patterns.includes(glob ?? ''))
    const source = listed ?? (await savedBy(session, label, path))
    if (source) saved ??= `${nameOfTarget(target)} is already saved by "${label.name}", at ${session.placeOf(source)}.`
    else lacking.push(label)
  }
  if (saved && (!session.options.labels || lacking.length === 0)) return saved

  const labels = session.options.labels ? lacking : [labelFor(lacking, target)]
  for (const {name} of labels) await addTo(session, name, target)
  return `Added ${nameOfTarget(target)} to ${quotedNames(labels)}.`
}

/** A link is saved as a link, which is of no use without what it leads to. */
async function targetOfLink(session: EditSession, {path, glob}: Target): Promise<Target | undefined> {
  const {config} = session.draft
  if (
    glob !== undefined ||
    !lstatIfPresent(path)?.isSymbolicLink() ||
    config.labels.flatMap(sourceFoldersOf).includes(path)
  )
    return undefined
  const real = await targetWorthSaving(path, new Ignored(config))
  if (real === undefined || new OffLimits(offLimitsOf(config)).whyPath(real)) return undefined
  const isRebuildable = rebuildableTest(() => {})({
    path: real,
    name: basename(real),
    type: isFolder(real) ? 'directory' : 'file',
  })
  return isRebuildable ? undefined : {typed: real, path: real, exists: true, isBare: false}
}

export async function add(session: EditSession, given: Target): Promise<string> {
  const choice = choiceOf(given)
  if (choice) return addChoice(session, choice, candidatesFor(session))
  refuseUnsavable(session, given)
  const target = pastLinks(session, given)
  const counted = (each: Target): Promise<string> =>
    withMoves(session, {typed: each.typed, folder: each.path, direction: 'in'}, () => addOne(session, each))
  const outcome = await counted(target)
  const linked = await targetOfLink(session, target)
  return linked ? `${outcome} It is a link. ${await counted(linked)}` : outcome
}
