import {hostname} from 'node:os'
import {nameOf} from '../../../destinations/address.js'
import type {Destination} from '../../../destinations/destination.js'
import {Ledger} from '../../../ledger/ledger.js'
import {lastWrittenBeside, noteWritten} from '../../../ledger/ledger-file.js'
import type {ManifestHeader} from '../../../manifest/entry.js'
import {LONGEST_LINEAGE} from '../../../manifest/entry.js'
import {withChanges} from '../../../manifest/file-row.js'
import {entriesBeside, foldedManifest} from '../../../manifest/folds.js'
import {oldHomesOf} from '../../../mappings/homes.js'
import {linksScript} from '../../../mappings/links-script.js'
import {canReadAttributes} from '../../../system/attributes.js'
import {realPath} from '../../../system/disk.js'
import {ifAble, isDiskFull, RefreshError} from '../../../system/errors.js'
import {randomId} from '../../../system/ids.js'
import {machineId} from '../../../system/machine-id.js'
import {homeDirectory} from '../../../system/paths.js'
import {platform} from '../../../system/platform/platform.js'
import type {ReadOutcome} from '../../../system/read-source.js'
import {NO_STAMP} from '../../../system/stamp.js'
import {Meter} from '../meter.js'
import type {LabelRun} from '../run.js'
import {stampFolders} from './folding.js'
import {entryOf, type PendingFile, sourceOf, stampAfter} from './pending-file.js'
import type {BackupPlan} from './plan.js'
import {attributesSeenOf} from './saved-attributes.js'
import {finalEntriesOf} from './unstored.js'

export interface Stored {
  files: number
  bytes: number
  /** What a vault grew by: it compresses, and keeps the same content only once. */
  addedBytes?: number
}

function nextHeader(run: LabelRun, plan: BackupPlan): ManifestHeader {
  const old = plan.base?.manifest.header
  const lineage = [randomId(), ...(old?.lineage ?? [])].slice(0, LONGEST_LINEAGE)
  if (old && plan.repairing) return {...old, id: randomId(), lineage}
  const home = homeDirectory()
  const realHome = realPath(home)
  const series = old?.series ?? randomId()
  // A section that was not read now may be older than another backup's.
  const follows = plan.isOfAllSections ? (ifAble(() => lastWrittenBeside(series)) ?? []) : []
  return {
    id: randomId(),
    series,
    label: run.label.name,
    time: new Date().toISOString(),
    machine: {
      id: machineId(),
      name: hostname(),
      home,
      ...(realHome !== home && {realHome}),
      platform: platform().name,
      arch: process.arch,
    },
    formerHomes: old ? oldHomesOf(old) : [],
    config: run.label.savedText,
    lineage,
    ...(follows.length > 0 && {follows}),
    unsaved: plan.unsaved,
    ...(plan.rebuildable.length > 0 && {rebuildable: plan.rebuildable}),
    ...(plan.awaited.length > 0 && {awaited: plan.awaited}),
    labels: [...new Set(run.config.labels.map(({name}) => name))],
    ...(canReadAttributes() && (!old || old.attributesRead || plan.isOfAllSections) && {attributesRead: true}),
  }
}

/** What in a header is worth a new manifest. The host name is not: it changes with the network. */
function substanceOf({label, machine, config, unsaved = [], rebuildable = [], awaited = []}: ManifestHeader): string {
  return JSON.stringify([label, machine.id, machine.home, config, unsaved, rebuildable, awaited])
}

/** Puts one file's outcome into the plan. */
function takeOutcome(plan: BackupPlan, {file, index}: PendingFile, read: ReadOutcome): void {
  const path = sourceOf(file)
  if ('failed' in read) {
    plan.failed.push(file)
    if (read.failed === 'vanished' && !file.named)
      plan.report(file.origin, {level: 'note', path, message: 'it vanished during the backup'})
    else {
      const fix = 'Put that right and back up again, or leave it out with `exclude`.'
      plan.report(file.origin, {
        level: 'problem',
        path,
        message: `not saved (${read.reason}); any earlier backup of it stays`,
        fix,
      })
    }
    return
  }
  if (read.unsteady) {
    const fix = 'Close the program that writes it, then back up again.'
    plan.report(file.origin, {
      level: 'problem',
      path,
      message: 'it kept changing while it was read, so its copy may mix two versions',
      fix,
    })
  }
  const old = plan.entries[index]
  const isMended = plan.repairing && old?.type === 'file' && old.sha256 === read.sha256
  const {attributes} = plan
  plan.entries[index] = isMended
    ? withChanges(old)
    : entryOf(file, read, old, attributes.of(file, attributesSeenOf(file, read), old))
  plan.stamps[index] = isMended || attributes.isRefused(file) ? NO_STAMP : stampAfter(file, read)
}

function explainFullDisk(error: unknown, run: LabelRun): unknown {
  if (!isDiskFull(error) || error instanceof RefreshError) return error
  return new RefreshError(
    'DISK_FULL',
    `The disk of ${nameOf(run.label.destination)} is full. Its last backup is intact.`,
    ['Free some space there, or lower `keep-days`, then run the backup again.'],
  )
}

/** Carries out a plan. With nothing to do, it leaves the destination untouched. */
export async function applyBackup(run: LabelRun, destination: Destination, plan: BackupPlan): Promise<Stored> {
  const {base, toStore, folds} = plan
  const stored: Stored = {files: 0, bytes: 0}
  const header = nextHeader(run, plan)
  if (
    base &&
    !plan.edited &&
    !plan.untidy &&
    toStore.length === 0 &&
    substanceOf(header) === substanceOf(base.manifest.header)
  ) {
    if (!plan.repairing) stampFolders(entriesBeside(base.manifest, folds), plan.stamps, plan.walked)
    plan.ledger?.restamp(plan.stamps, folds)
    ifAble(() => plan.ledger?.save())
    return stored
  }
  try {
    const writer = await destination.begin(base, folds)
    try {
      const reads = await new Meter(run, 'copying').measure(
        toStore,
        (job) => job.file.origin,
        (work) => writer.store(toStore, work, plan.leaving),
      )
      // Each outcome is let go as its entry is made, so that both are never whole in memory.
      reads.reverse()
      for (const job of toStore) {
        const read = reads.pop() as ReadOutcome
        takeOutcome(plan, job, read)
        if ('failed' in read) plan.changes.withdraw(job.path)
        else {
          stored.files++
          stored.bytes += read.size
        }
      }
      plan.attributes.report()
      run.options.signal?.throwIfAborted()
      const {entries, stamps} = finalEntriesOf(plan)
      if (!plan.repairing) stampFolders(entries, stamps, plan.walked)
      const manifest = foldedManifest(header, entries, folds)
      const {ledger, repairing, oneOff, unstored} = plan
      // A backup must not fail for want of local state. Without it, the next one only has more to read, or to ask.
      if (!oneOff && (!repairing || ledger?.standing === 'own'))
        ifAble(() => noteWritten(header.series, header.lineage?.[0] as string))
      await writer.commit({manifest, linksScript})
      if (writer.addedBytes !== undefined) stored.addedBytes = writer.addedBytes
      const next = repairing ? ledger?.repaired(manifest, stamps) : Ledger.after(manifest, stamps, ledger, unstored)
      if (!oneOff) ifAble(() => next?.save())
    } finally {
      await writer.close()
    }
  } catch (error) {
    throw explainFullDisk(error, run)
  }
  return stored
}
