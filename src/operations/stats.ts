import {basename, dirname, resolve} from 'node:path'
import type {Config, DestinationSpec, Mapping} from '../config/types.js'
import type {StoreJob} from '../destinations/destination.js'
import {estimateGrowth} from '../destinations/vault/estimate.js'
import {Vault} from '../destinations/vault/vault.js'
import type {Entry} from '../manifest/entry.js'
import {eachEntryOf} from '../manifest/folds.js'
import {mappings} from '../sections/mappings/mappings.js'
import {offLimitsOf} from '../sections/shared/off-limits.js'
import {lstatIfPresent, statIfPresent} from '../system/disk.js'
import {UsageError} from '../system/errors.js'
import {withoutTilde} from '../system/paths.js'
import {Scratch} from '../system/scratch.js'
import {readBase} from './shared/backup-plan/base.js'
import {type BackupPlan, planBackup} from './shared/backup-plan/plan.js'
import {mountedDestination} from './shared/drive-guard.js'
import {gather} from './shared/gather.js'
import {configOf, forEachLabel, type LabelRun, type RunOptions, type RunResult} from './shared/run.js'

const B2_PRICE = {dollarsPerTb: 6.95, asOf: '2026-09'}

interface Price {
  dollarsPerTb: number
  /** The month of a built-in price; absent from one that the config gives. */
  asOf?: string
}

export interface Amount {
  files: number
  /** The files' own size. */
  bytes: number
  /** What that takes in the destination. For a whole vault: with its other snapshots and labels. */
  storedBytes: number
  dollarsPerMonth?: number
}

export interface StatsDetails {
  encrypted: boolean
  now: Amount
  /** After the next backup. Absent when a path was asked about. */
  next?: Amount
  /** What adding that path would add. */
  added?: Amount & {path: string}
  /** Of `now.storedBytes`, old versions that the store keeps and bills. */
  hiddenBytes: number
  price?: Price
}

function priceOf(spec: DestinationSpec): Price | undefined {
  if ('pricePerTb' in spec && spec.pricePerTb !== undefined) return {dollarsPerTb: spec.pricePerTb}
  return spec.type === 'b2' ? B2_PRICE : undefined
}

type Total = Pick<Amount, 'files' | 'bytes'>

function totalOf(items: Iterable<Entry | StoreJob | undefined>): Total {
  const total = {files: 0, bytes: 0}
  for (const item of items) {
    if (!item || !('size' in item)) continue
    total.files++
    total.bytes += item.size
  }
  return total
}

function totalAfter({entries, toStore, folds}: BackupPlan): Total {
  const replaced = totalOf(toStore.map(({index}) => entries[index]))
  return [totalOf(entries), totalOf(toStore), ...(folds?.list ?? [])].reduce(
    (sum, {files, bytes}) => ({files: sum.files + files, bytes: sum.bytes + bytes}),
    {files: -replaced.files, bytes: -replaced.bytes},
  )
}

/** The files that a mapping of this path would take, under the label's own rules. */
async function jobsUnder(run: LabelRun, path: string): Promise<StoreJob[]> {
  const where = statIfPresent(path)?.isDirectory()
    ? {from: path, files: []}
    : {from: dirname(path), files: [basename(path)]}
  const options = {optional: true, followSymlinks: false, dropEmptyDirs: false}
  const mapping: Mapping = {line: run.label.line, to: '', patterns: [], rules: [], ...where, ...options}
  const sources = mappings.sources({...run.label, mappings: [mapping]})
  const {found} = await gather(run, sources, offLimitsOf(run.config), (_, notice) => run.notify(notice))
  return found.filter((item) => item.type === 'file')
}

async function statsOf(run: LabelRun, path: string | undefined, scratch: Scratch): Promise<StatsDetails> {
  const destination = await mountedDestination(run)
  const {base, ledger} = await readBase(destination)
  const vault = destination instanceof Vault ? destination : undefined
  const objects = await vault?.open()
  const price = priceOf(run.label.destination)
  const amountOf = ({files, bytes}: Total, inVault: number | undefined): Amount => {
    const storedBytes = inVault ?? bytes
    return {files, bytes, storedBytes, dollarsPerMonth: price && (storedBytes / 1e12) * price.dollarsPerTb}
  }
  const hiddenBytes = (await vault?.location.store.hiddenBytes?.()) ?? 0
  const stored = vault && vault.location.bytesOf(vault.location.names()) + hiddenBytes
  const now = amountOf(totalOf(base ? eachEntryOf(base.manifest) : []), stored)
  const details = {encrypted: vault !== undefined, now, hiddenBytes, price}
  const growthBy = async (jobs: readonly StoreJob[]): Promise<number | undefined> =>
    vault && estimateGrowth(objects, jobs, {signal: run.options.signal})
  if (path !== undefined) {
    const jobs = await jobsUnder(run, path)
    return {...details, added: {path, ...amountOf(totalOf(jobs), await growthBy(jobs))}}
  }
  const plan = await planBackup(run, base, {ledger}, scratch)
  const growth = await growthBy(plan.toStore)
  return {...details, next: amountOf(totalAfter(plan), growth === undefined ? undefined : now.storedBytes + growth)}
}

export async function stats(
  source: Config | string,
  options: RunOptions & {path?: string} = {},
): Promise<RunResult<StatsDetails>> {
  const config = await configOf(source)
  const path = options.path === undefined ? undefined : resolve(withoutTilde(options.path))
  if (path !== undefined && !lstatIfPresent(path)) {
    throw new UsageError(`${path} does not exist.`, ['Name a file or folder that you think of backing up.'])
  }
  const scratch = new Scratch()
  return forEachLabel(config, options, (run) => statsOf(run, path, scratch).finally(() => scratch.remove()))
}
