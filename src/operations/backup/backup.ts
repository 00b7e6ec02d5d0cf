import fs from 'node:fs'
import {dirname, resolve} from 'node:path'
import type {Writable} from 'node:stream'
import type {Config, Label} from '../../config/types.js'
import {localPathOf, nameOf} from '../../destinations/address.js'
import type {Backup, Destination} from '../../destinations/destination.js'
import {hasThisNameAndHome, isFromThisMachine, type Ledger} from '../../ledger/ledger.js'
import {SECTION_NAMES} from '../../manifest/entry.js'
import {sourcesOf} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {RefreshError} from '../../system/errors.js'
import {refuseIfClosedByOwner} from '../../system/other-owner.js'
import {formatAge} from '../../system/quantities.js'
import {Scratch} from '../../system/scratch.js'
import {rememberWhereabouts} from '../../system/whereabouts.js'
import {applyBackup, type Stored} from '../shared/backup-plan/apply.js'
import {readBase} from '../shared/backup-plan/base.js'
import {type Change, type ChangeCounts, countsOf} from '../shared/backup-plan/changes.js'
import {withWorkerWarm} from '../shared/backup-plan/look.js'
import {type BackupPlan, type PlanOptions, planBackup} from '../shared/backup-plan/plan.js'
import {updateConfigCopies} from '../shared/config-copy.js'
import {withDestinationLock} from '../shared/destination-lock.js'
import {refuseUnmounted} from '../shared/drive-guard.js'
import {notePlainPlace} from '../shared/plain-places.js'
import {
  configOf,
  exitCodeOf,
  forEachLabel,
  type LabelRun,
  type RunOptions,
  type RunResult,
  selectLabels,
} from '../shared/run.js'
import {recordRun} from '../shared/run-history.js'
import {limitDownloads} from './downloads.js'
import {warnOfSecrets} from './exposed-secrets.js'
import {refuseMissingManifest} from './missing-manifest.js'
import {PartedLinks} from './parted-links.js'
import {refuseRenamedLabel} from './renamed-label.js'
import {BackupRoom} from './room.js'
import {warnOfNewSyncedFolder} from './unsynced-folder.js'

export interface BackupOptions extends RunOptions, PlanOptions {
  dryRun?: boolean
  /** Write one new zip, a file or a stream, in place of each label's destination. */
  zip?: string | Writable
}

/** For a caller that needs no list of half a million new files: `changes` is then empty. */
type Options = BackupOptions & {onlyCounts?: boolean}

interface BackupDetails {
  /** What the backup holds now. */
  total: {files: number; bytes: number; links: number}
  /** Those that this run stored, or would in a dry run. */
  stored: Stored
  changes: Change[]
  counts: ChangeCounts
  /** The label has none of the sections that were asked for, and was left alone. */
  skipped: boolean
  /** The name of the machine that made the backup before, if that was another. */
  takenOverFrom?: string
}

export type BackupResult = RunResult<BackupDetails> & {dryRun: boolean}

function refuseOtherMachine(run: LabelRun, ledger: Ledger): void {
  if (ledger.standing !== 'foreign') return
  const {machine, time} = ledger.manifest.header
  const fork = ledger.hasDiverged
    ? ' It was made without the last backup that this machine wrote or restored, perhaps during a late sync.'
    : ''

  throw new RefreshError(
    'OTHER_MACHINE',
    `The latest backup in ${nameOf(run.label.destination)} came from another machine (${machine.name}, home ${machine.home}, ${formatAge(time)}), and this one has not restored it.${fork} Nothing was written.`,
    [
      'If this is the new machine, bring your files here first: computer-refresh restore CONFIG --all',
      "To replace that backup with this machine's files, add --adopt.",
      ...(hasThisNameAndHome(ledger.manifest)
        ? ['It has the name and home of this machine. If only local state was lost, --adopt is right.']
        : []),
    ],
  )
}

function otherMachineOf(base: Backup | undefined): string | undefined {
  return !base || base.unlisted || isFromThisMachine(base.manifest) ? undefined : base.manifest.header.machine.name
}

function totalOf(plan: BackupPlan, withPending: boolean): BackupDetails['total'] {
  const total = {files: 0, bytes: 0, links: 0}
  const count = (size: number, files: number): void => {
    total.files += files
    total.bytes += size * files
  }
  for (const fold of plan.folds?.list ?? []) {
    total.files += fold.files
    total.bytes += fold.bytes
  }
  for (const entry of plan.entries) {
    if (entry?.type === 'file') count(entry.size, 1)
    else if (entry?.type === 'symlink') total.links++
  }
  for (const {index, size} of withPending ? plan.toStore : []) {
    const old = plan.entries[index]
    if (old?.type === 'file') count(old.size, -1)
    count(size, 1)
  }
  return total
}

/** There is no `room` to check for a stream. */
async function backUpTo(
  destination: Destination,
  run: LabelRun,
  options: Options,
  room?: BackupRoom,
  links?: PartedLinks,
): Promise<BackupDetails> {
  const scratch = new Scratch()
  try {
    const plan = await withWorkerWarm(async () => {
      if (options.adopt && !options.dryRun) await destination.setBrokenAside?.()
      let {base, ledger} = await readBase(destination, options.checksum)
      if (base?.unlisted) base = await (await import('../shared/unlisted-copies.js')).withoutStrangers(base, run)
      if (ledger && !options.adopt) refuseOtherMachine(run, ledger)
      if ((!base || base.unlisted) && !options.adopt && options.zip === undefined) {
        await refuseMissingManifest(run, destination)
        await refuseRenamedLabel(run, destination)
      }
      return planBackup(run, base, {...options, ledger, remembers: !options.dryRun}, scratch)
    })
    plan.oneOff = options.zip !== undefined
    const takenOverFrom = otherMachineOf(plan.base)
    const dryRun = options.dryRun ?? false
    limitDownloads(plan)
    await room?.check(run, destination, plan)
    await warnOfSecrets(
      run,
      plan.toStore.map((job) => job.file),
      dryRun,
    )
    for (const {file} of plan.toStore) links?.add(run.label.name, file)
    const planned = {files: plan.toStore.length, bytes: plan.toStore.reduce((sum, job) => sum + job.size, 0)}
    const stored = dryRun ? planned : await applyBackup(run, destination, plan)
    if (!dryRun) plan.names.remember()
    const changes = options.onlyCounts ? [] : [...plan.changes]
    const counts = countsOf(plan.changes.kinds())
    return {total: totalOf(plan, dryRun), stored, changes, counts, skipped: false, takenOverFrom}
  } finally {
    scratch.remove()
  }
}

async function backUpLabel(
  run: LabelRun,
  options: Options,
  room: BackupRoom,
  links: PartedLinks,
): Promise<BackupDetails> {
  const {destination: spec} = run.label
  const path = localPathOf(spec)
  refuseIfClosedByOwner(path)
  if (path !== undefined && !options.adopt) refuseUnmounted(path, spec.type !== 'zip')
  if (path !== undefined) await warnOfNewSyncedFolder(run, path, room.dryRun)
  if (options.dryRun) return backUpTo(await run.destination(), run, options, room, links)
  return withDestinationLock(run, async () => {
    const destination = await run.destination()
    // Made before the scan, or a source around it would have changed by the next one.
    if (path !== undefined) fs.mkdirSync(spec.type === 'zip' ? dirname(path) : path, {recursive: true, mode: 0o700})
    const details = await backUpTo(destination, run, options, room, links)
    if (path !== undefined) rememberWhereabouts(path)
    notePlainPlace(run.config, run.label)
    return details
  })
}

async function backUpToZip(
  config: Config,
  target: string | Writable,
  options: Options,
): Promise<RunResult<BackupDetails>> {
  const path = typeof target === 'string' ? resolve(target) : undefined
  const spec = {type: 'zip', path: path ?? 'standard output'} as const
  const room = path === undefined ? undefined : new BackupRoom(options.dryRun ?? false)
  const zip = options.dryRun
    ? undefined
    : await (await import('../../destinations/zip/export.js')).openZipExport(path ?? target)
  // The labels' own destinations stay in the config too, so that they are still never entered.
  const labels = selectLabels(config, options.labels).map((label) => ({...label, destination: spec}))
  const exporting = {...config, labels}
  const everywhere = {...config, labels: [...config.labels, ...(path === undefined ? [] : labels)]}
  const links = new PartedLinks()
  try {
    const result = await forEachLabel(exporting, options, async (run) => {
      const {name, keepDays} = run.label
      const context = {label: name, keepDays, notify: run.notify, signal: options.signal}
      return backUpTo(
        zip?.destinationFor(context) ?? NO_DESTINATION,
        {...run, config: everywhere, destination: () => run.destination()},
        options,
        room,
        links,
      )
    })
    links.reportIn(result.labels)
    await (result.exitCode === 130 ? zip?.abandon() : zip?.finish())
    return result
  } catch (error) {
    await zip?.abandon()
    throw error
  }
}

/** A label whose own destination is that zip gets an ordinary backup, which keeps what an export would drop. */
async function exportZip(config: Config, target: string | Writable, options: Options): Promise<BackupResult> {
  const {dryRun = false} = options
  const isAtHome = ({destination}: Label): boolean =>
    typeof target === 'string' && destination.type === 'zip' && realPath(destination.path) === realPath(resolve(target))
  const chosen = selectLabels(config, options.labels)
  const [own, rest] = [chosen.filter(isAtHome), chosen.filter((label) => !isAtHome(label))]
  const only = (labels: Label[]): Options => ({...options, labels: labels.map(({name}) => name)})
  const labels = own.length > 0 ? (await backup(config, {...only(own), zip: undefined})).labels : []
  const message = "the zip is this label's own destination, so it was backed up there as usual"
  for (const {notices, error} of labels) if (!error) notices.push({level: 'note', message})
  if (rest.length > 0) labels.push(...(await backUpToZip(config, target, only(rest))).labels)
  return {dryRun, exitCode: exitCodeOf(labels), labels}
}

/** Stands in for a zip in a dry run, which only reads. */
const NO_DESTINATION = {read: async () => undefined} as Destination

/** Saves what the config names. Rejects only for a bad config or options; a label's failure is in the result. */
export async function backup(configOrFile: Config | string, options: Options = {}): Promise<BackupResult> {
  const config = await configOf(configOrFile)
  const {sections = SECTION_NAMES, dryRun = false} = options
  if (options.zip !== undefined) return exportZip(config, options.zip, options)
  const room = new BackupRoom(dryRun)
  const links = new PartedLinks()
  const chosen = selectLabels(config, options.labels)
  const result = await forEachLabel(config, options, async (run) => {
    if (sourcesOf(run.label, sections).length > 0 || SECTION_NAMES.every((section) => sections.includes(section)))
      return backUpLabel(run, options, room, links)
    run.notify({level: 'note', message: `${run.label.name} has no ${sections.join(' or ')}, so it was left as it is`})
    return {
      total: {files: 0, bytes: 0, links: 0},
      stored: {files: 0, bytes: 0},
      changes: [],
      counts: countsOf([]),
      skipped: true,
    }
  })
  links.reportIn(result.labels)
  for (const [index, label] of dryRun ? [] : chosen.entries()) {
    const whole = sourcesOf(label, sections).length === sourcesOf(label).length
    const outcome = result.labels[index] as BackupResult['labels'][number]
    if (!outcome.skipped) recordRun(config, label, outcome, whole)
  }
  if (!dryRun) await updateConfigCopies(config, result.labels)
  return {dryRun, ...result}
}
