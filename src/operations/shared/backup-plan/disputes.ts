// Applies the three-way rule wherever the ledger and the backup differ. Everywhere else, a change was made here.

import type {Config} from '../../../config/types.js'
import type {Ledger} from '../../../ledger/ledger.js'
import type {Verdict, Version} from '../../../ledger/rule.js'
import {threeWay} from '../../../ledger/rule.js'
import type {Unheld} from '../../../ledger/unheld.js'
import {
  FOLDER_VERSION,
  keyOf,
  UNREAD_VERSION,
  versionOf,
  versionOfContent,
  withAttributes,
} from '../../../ledger/versions.js'
import type {Entry, Origin} from '../../../manifest/entry.js'
import {originKey} from '../../../manifest/entry.js'
import {entryAt} from '../../../manifest/folds.js'
import {atOrBelow, findByPath} from '../../../manifest/search.js'
import {oldHomesOf} from '../../../mappings/homes.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {offLimitsOf} from '../../../sections/shared/off-limits.js'
import type {Found, FoundFile} from '../../../sections/source.js'
import {sectionNamed, sectionOf} from '../../../sections/table.js'
import type {SeenAttributes} from '../../../system/attributes.js'
import {lstatIfPresent, realPath} from '../../../system/disk.js'
import {hashFiles} from '../../../system/hash-files.js'
import type {Notice} from '../../../system/notice.js'
import {ancestorsOf, isWithin} from '../../../system/paths.js'
import type {ReadOutcome} from '../../../system/read-source.js'
import type {Scratch} from '../../../system/scratch.js'
import {versionOfLinkHere} from '../link-version.js'
import {belongsToItsMachine} from '../machine-bound.js'
import {Meter} from '../meter.js'
import type {LabelRun} from '../run.js'
import {conflictNotice, takenFolderNotice} from './dispute-notices.js'
import {PendingFile, sourceOf, stampAfter} from './pending-file.js'
import {attributesSeenOf} from './saved-attributes.js'

export interface DisputeInput {
  run: LabelRun
  ledger: Ledger
  /** The backup's, apart from those in folds. */
  entries: readonly Entry[]
  origins: readonly Origin[]
  /** Sorted. */
  found: Found[]
  /** Lets what is here replace what this machine never had. */
  adopt: boolean
  scratch: Scratch
  unheld: Unheld
  report(origin: Origin, notice: Notice): void
}

export interface Settlement {
  /** Without what may not be stored. */
  found: Found[]
  /** The entries that stay as they are, as this machine has not had them. */
  held: Set<Entry>
  /** Those of them that were named as in conflict with what is here. */
  contested: Set<Entry>
  /** Entries that it has not had either, but may replace. */
  overruled: Set<Entry>
  /** The sources that are not stored because they have left the backup elsewhere. */
  unstored: Set<string>
}

/** A source at which the ledger does not have the backup's version. */
interface Dispute {
  /** The row and its entry are absent for a source that has left the backup. */
  row?: number
  entry?: Entry
  known: Version
  /** What is here, under each stored path that it would have. */
  finds: Found[]
}

/** Unless the YAML file has changed, or a source has left the backup, what is in dispute is at its entry's stored path. */
export function mayDisputeAnyPath(ledger: Ledger, origins: readonly Origin[], departed = ledger.departed()): boolean {
  const configured = new Set(origins.map(originKey))
  const disputed = new Set(ledger.disputedRows().map((row) => entryAt(ledger.manifest, row).origin))
  const hasMoved = [...disputed].some(
    (origin) => sectionNamed(origin.section).holds === 'copies' && !configured.has(originKey(origin)),
  )
  return hasMoved || departed.size > 0
}

function disputesOf({ledger, found, origins}: DisputeInput): Dispute[] {
  const rows = ledger.disputedRows()
  const departed = ledger.departed()
  const bySource = new Map<string, Found[]>()
  for (const each of mayDisputeAnyPath(ledger, origins, departed) ? found : [])
    bySource.set(keyOf(each), [...(bySource.get(keyOf(each)) ?? []), each])

  const listed = rows.map((row): Dispute => {
    const entry = entryAt(ledger.manifest, row)
    // With an edited `from`, another source has the entry's stored path.
    const finds = new Set([findByPath(found, entry.path) ?? [], bySource.get(keyOf(entry)) ?? []].flat())
    return {row, entry, known: ledger.versionAt(row), finds: [...finds]}
  })
  return [...listed, ...[...departed].map(([key, known]) => ({known, finds: bySource.get(key) ?? []}))]
}

/** Reads a file only if its size leaves open whether it is the backup's version or the ledger's. */
async function readDisputed(
  disputes: readonly Dispute[],
  {run, scratch}: DisputeInput,
): Promise<Map<Found, ReadOutcome>> {
  const jobs: PendingFile[] = []
  for (const {entry, known, finds} of disputes) {
    const [file] = finds
    if (file?.type !== 'file' || !(known || file.prepare || (entry?.type === 'file' && entry.size === file.size)))
      continue
    const job = new PendingFile(file, 0)
    // If its snapshot cannot be made, the file itself is compared.
    job.use((await file.prepare?.(scratch, () => {}).catch(() => undefined)) ?? file.source)
    jobs.push(job)
  }
  const reads = await new Meter(run, 'comparing').measure(
    jobs,
    (job) => job.file.origin,
    (work) => hashFiles(jobs, work),
  )
  return new Map(jobs.map(({file}, index) => [file, reads[index] as ReadOutcome]))
}

function versionHere(
  {entry, known, finds: [find]}: Dispute,
  read: ReadOutcome | undefined,
  {ledger, unheld}: DisputeInput,
  oldHomes: readonly string[],
): Version {
  if (!find) return undefined
  const here = (seen: SeenAttributes) => unheld.comparedWith(ledger.manifest.header, entry, sourceOf(find), seen)
  if (find.type === 'directory')
    return withAttributes(FOLDER_VERSION, find.implied ? entry?.attributes : here(find.seenAttributes))
  if (find.type === 'symlink')
    return versionOfLinkHere(find.target, {entry, known, attributes: here(find.seenAttributes)}, oldHomes)
  if (!read || 'failed' in read) return UNREAD_VERSION
  return withAttributes(versionOfContent(read.sha256), here(attributesSeenOf(find, read)))
}

/** What each machine has of its own, or generates again, is never in conflict. */
function isReplaceable(item: Entry | Found, all: readonly Entry[]): boolean {
  if (item.type !== 'file' || item.kind !== 'generated') return belongsToItsMachine(sourcePathOf(item))
  const entry = findByPath(all, item.path)
  return !(entry && sectionOf(entry).isIrreplaceable?.(entry, all))
}

/** A restore says so and puts no link where this machine needs a folder, so a conflict there could never be settled. */
function isUnrestorableLink(entry: Entry | undefined, config: Config): boolean {
  const path = entry?.type === 'symlink' ? sourcePathOf(entry) : undefined
  if (path === undefined || !lstatIfPresent(path)?.isDirectory()) return false
  return [...offLimitsOf(config).keys()].some((place) => isWithin(realPath(path), place))
}

/** The folder that a restore would build from this entry, if it is a record. The record itself is nowhere on the disk. */
function folderBuiltFrom(entry: Entry): string | undefined {
  const {builder, unitOf} = sectionOf(entry)
  const path = builder && unitOf?.(entry)
  return path === undefined ? undefined : sourcePathOf({origin: entry.origin, path})
}

export const undisputed = (found: Found[]): Settlement => ({
  found,
  held: new Set(),
  contested: new Set(),
  overruled: new Set(),
  unstored: new Set(),
})

/** Agrees in the ledger on whatever it finds identical. */
export async function settleDisputes(input: DisputeInput): Promise<Settlement> {
  const {ledger, entries, found, adopt, report} = input
  const oldHomes = oldHomesOf(ledger.manifest.header)
  const settlement = undisputed(found)
  const refused = new Set<Found>()
  const takenFolders = new Set<string | undefined>()
  const refuse = (dispute: Dispute, finds: readonly Found[], verdict: Verdict): void => {
    const [first] = finds as [Found]
    const {entry} = dispute
    const folder = entry?.path === first.path ? folderBuiltFrom(entry) : undefined
    if (entry && folder !== undefined) {
      if (!takenFolders.has(folder)) report(first.origin, takenFolderNotice(input.run, entry, folder))
      takenFolders.add(folder)
    } else if (!refused.has(first)) report(first.origin, conflictNotice(input, dispute, sourceOf(first), verdict))
    for (const find of finds.flatMap(({path}) => atOrBelow(found, path))) refused.add(find)
  }

  const disputes = disputesOf(input)
  const reads = await readDisputed(disputes, input)
  for (const dispute of disputes) {
    const {row, entry, known, finds} = dispute
    const read = finds[0] && reads.get(finds[0])
    const here = versionHere(dispute, read, input, oldHomes)
    const verdict = threeWay(known, entry && versionOf(entry), here)
    // Nothing can be stored below what is now a file or a link, so that is in conflict with all that was there.
    const inTheWay =
      entry && verdict === 'never-had'
        ? ancestorsOf(entry.path)
            .map((path) => findByPath(found, path))
            .find((find) => find && find.type !== 'directory')
        : undefined
    const rivals = inTheWay ? [inTheWay] : finds
    if (verdict === 'agrees') {
      if (row === undefined) continue
      ledger.agree(row)
      if (entry?.type === 'file' && read && 'sha256' in read && read.mode === entry.mode && read.mtime === entry.mtime)
        ledger.stamps[row] = stampAfter(finds[0] as FoundFile, read)
    } else if (rivals.length === 0) settlement.held.add(entry as Entry)
    else if (
      adopt ||
      isReplaceable(entry ?? (rivals[0] as Found), entries) ||
      isUnrestorableLink(entry, input.run.config)
    ) {
      if (entry) settlement.overruled.add(entry)
    } else if (entry?.type === 'directory' && finds[0]?.type === 'directory') {
      // Only their attributes differ, which is no reason to refuse what is in the folder.
      if (verdict === 'both-changed' && here !== FOLDER_VERSION) {
        const notice = conflictNotice(input, dispute, sourceOf(finds[0]), verdict)
        report(entry.origin, {
          ...notice,
          message: 'its extended attributes are not saved: the backup has different ones',
        })
      }
      for (const find of finds) if (find.path === entry.path) refused.add(find)
      settlement.held.add(entry)
    } else if (entry) {
      refuse(dispute, rivals, verdict)
      settlement.held.add(entry)
      settlement.contested.add(entry)
    } else if (rivals[0]?.type !== 'directory') {
      refuse(dispute, rivals, verdict)
      settlement.unstored.add(keyOf(rivals[0] as Found))
    }
  }
  for (const entry of takenFolders.size > 0 ? settlement.held : [])
    if (takenFolders.has(folderBuiltFrom(entry))) settlement.contested.add(entry)
  return refused.size === 0 ? settlement : {...settlement, found: found.filter((each) => !refused.has(each))}
}
