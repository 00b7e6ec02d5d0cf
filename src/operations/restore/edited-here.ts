// Which of the things that a restore would replace are work that was done on this machine.

import fs from 'node:fs'
import {hasThisNameAndHome, type Ledger, versionsOfOtherSeries} from '../../ledger/ledger.js'
import {threeWay, type Version} from '../../ledger/rule.js'
import {Unheld} from '../../ledger/unheld.js'
import {
  FOLDER_VERSION,
  keyOf,
  UNREAD_VERSION,
  versionOf,
  versionOfContent,
  withAttributes,
} from '../../ledger/versions.js'
import type {Entry} from '../../manifest/entry.js'
import {oldHomesOf} from '../../mappings/homes.js'
import type {Attributes} from '../../system/attribute-set.js'
import {readAttributes} from '../../system/attributes.js'
import {lstatIfAble, lstatIfPresent, namesIn, readLink} from '../../system/disk.js'
import {ifAble} from '../../system/errors.js'
import {hashFiles} from '../../system/hash-files.js'
import {osPath} from '../../system/names.js'
import {childPath, withTilde} from '../../system/paths.js'
import {throughHome} from '../../system/places.js'
import {Scratch} from '../../system/scratch.js'
import {DATA_SIDECARS, isActiveSidecar, isDatabase, SIDECARS} from '../../system/sqlite-files.js'
import {isGitBookkeeping} from '../shared/git-folders.js'
import {versionOfLinkHere} from '../shared/link-version.js'
import {stepsOverPackedRefs} from './packed-refs.js'
import {type Part, type RestorePlan, type Step, stepsWhere} from './step.js'

/** A database is backed up as a snapshot, so it may be that version without having its bytes, and the other way round. */
async function versionOfDatabase(
  path: string,
  known: Version,
  ofBytes: Version,
  attributes: Attributes,
): Promise<Version> {
  if (ofBytes === known && !DATA_SIDECARS.some((suffix) => isActiveSidecar(path + suffix))) return known
  const {snapshotDatabase} = await import('../../sections/shared/sqlite/snapshot.js')
  const scratch = new Scratch()
  try {
    // Reading the original would touch its index, which must stay as the plan saw it.
    const parts = ['', ...SIDECARS].map((suffix) => ({suffix, size: lstatIfPresent(path + suffix)?.size}))
    const copy = scratch.newPath(parts.reduce((sum, {size = 0}) => sum + size, 0))
    for (const {suffix, size} of parts) if (size !== undefined) fs.copyFileSync(osPath(path + suffix), copy + suffix)
    const [read] = await hashFiles([{source: await snapshotDatabase(copy, scratch, () => {}), size: 0}], {})
    return read && 'sha256' in read ? withAttributes(versionOfContent(read.sha256), attributes) : UNREAD_VERSION
  } catch {
    return UNREAD_VERSION
  } finally {
    scratch.remove()
  }
}

interface Compared {
  path: string
  known: Version
  step?: Step
}

async function versionsHere(items: readonly Compared[], {run, backup}: Part): Promise<Version[]> {
  const oldHomes = oldHomesOf(backup.manifest.header)
  const stats = items.map(({path}) => lstatIfAble(path))
  const files = items.flatMap(({path}, index) =>
    stats[index]?.isFile() ? {source: path, size: stats[index].size} : [],
  )
  const reads = (await hashFiles(files, {signal: run.options.signal})).reverse()
  const versions: Version[] = []
  const unheld = new Unheld()
  for (const [index, {path, known, step}] of items.entries()) {
    const read = stats[index]?.isFile() ? reads.pop() : undefined
    const seen = read && 'sha256' in read ? read.attributes : readAttributes(path)
    const attributes = unheld.comparedWith(backup.manifest.header, step?.entry, path, seen)
    if (read && 'sha256' in read) {
      const ofBytes = withAttributes(versionOfContent(read.sha256), attributes)
      versions.push(isDatabase(path) ? await versionOfDatabase(path, known, ofBytes, attributes) : ofBytes)
    } else if (stats[index]?.isSymbolicLink())
      versions.push(versionOfLinkHere(readLink(path), {known, attributes}, oldHomes))
    else versions.push(stats[index]?.isDirectory() ? FOLDER_VERSION : UNREAD_VERSION)
  }
  return versions
}

function* filesBelow(folder: string, key: string, known: ReadonlyMap<string, string>): Generator<Compared> {
  for (const name of namesIn(folder)) {
    const [path, below] = [childPath(folder, name), childPath(key, name)]
    if (lstatIfPresent(path)?.isDirectory()) yield* filesBelow(path, below, known)
    else yield {path, known: known.get(below)}
  }
}

/** Whether a folder that would make way for a file holds anything but what this machine last agreed on. */
async function holdsNewWork({part, entry, target}: Step, departed: ReadonlyMap<string, string>): Promise<boolean> {
  const files = ifAble(() => [...filesBelow(target, keyOf(entry as Entry), departed)])
  if (!files || files.some(({known}) => known === undefined)) return true
  return (await versionsHere(files, part)).some((here, index) => here !== files[index]?.known)
}

const isLaterThan = ({before}: Step, microseconds: number): boolean =>
  (before?.type === 'file' || before?.type === 'symlink') && before.mtime > microseconds

/**
 * What this machine never agreed on with this backup is usually a new machine's own dotfile, and no edit. Not so if it
 * came with another backup, as from the other of two drives, or if this may be the same machine without its local state.
 */
async function markUnagreed(steps: readonly Step[], part: Part): Promise<void> {
  const {series, time} = part.backup.manifest.header
  const elsewhere = versionsOfOtherSeries(series)
  const compared = steps.flatMap((step) => {
    const known = elsewhere.get(keyOf(step.entry as Entry))
    return known === undefined ? [] : {step, path: step.target, known}
  })
  const versions = await versionsHere(compared, part)
  for (const [index, {step, known}] of compared.entries())
    if (versions[index] !== known || isLaterThan(step, (step.entry as Entry).mtime)) step.editedHere = 'elsewhere'
  if (!hasThisNameAndHome(part.backup.manifest)) return
  for (const step of steps.filter((each) => !each.editedHere && isLaterThan(each, Date.parse(time) * 1000))) {
    part.run.notify({
      level: 'warning',
      path: step.target,
      message: 'what is here is newer than the backup, which was made on a machine with this name and home',
      fix: 'If that is work of yours, `computer-refresh undo` brings it back after the restore.',
    })
  }
}

/** Marks those of a part's steps that would put the backup's version over newer work. */
export async function markEditedHere(plan: RestorePlan, part: Part, ledger: Ledger): Promise<void> {
  // What was saved from another system's folder is known here by the place that it goes to.
  const departed = ledger.departed()
  const knownAt = ({entry, target}: Step): Version =>
    ledger.versionAt(ledger.rowOf(entry as Entry)) ??
    (departed.size === 0 ? undefined : departed.get(withTilde(throughHome(target))))
  const isAtStake = (step: Step): boolean =>
    step.part === part && step.entry !== undefined && step.action === 'replace' && !isGitBookkeeping(step.target)
  const replacing = stepsWhere(plan, isAtStake).map((step) => ({step, path: step.target, known: knownAt(step)}))
  const unagreed = replacing.filter(({known}) => known === undefined).map(({step}) => step)
  if (unagreed.length > 0) await markUnagreed(unagreed, part)

  for (const step of stepsOverPackedRefs(plan)) if (step.part === part) step.editedHere = 'both'

  const agreed = replacing.filter(({known}) => known !== undefined)
  const versions = await versionsHere(agreed, part)
  const {hasDiverged} = ledger
  for (const [index, {step, known}] of agreed.entries()) {
    const verdict = threeWay(known, versionOf(step.entry as Entry), versions[index])
    if (verdict === 'changed-here') step.editedHere = 'alone'
    // A backup that does not descend from this machine's last is no later than what is here.
    else if (verdict === 'both-changed' || (verdict === 'behind' && hasDiverged)) step.editedHere = 'both'
    else if (versions[index] === FOLDER_VERSION && (await holdsNewWork(step, departed))) step.editedHere = 'both'
  }
}
