// The one plan behind `backup`, `--dry-run`, `status`, `stats` and `audit`. Making it writes nothing to the destination.

import type {Label} from '../../../config/types.js'
import {flowText} from '../../../config/yaml-text.js'
import type {Backup, Inspection} from '../../../destinations/destination.js'
import {isFromThisMachine, Ledger} from '../../../ledger/ledger.js'
import type {Manifest} from '../../../manifest/entry.js'
import {
  type LeftOut,
  type ManifestHeader,
  type Origin,
  SECTION_NAMES,
  type SectionName,
} from '../../../manifest/entry.js'
import {entriesBeside, type Folds, findEntry, numbersBeside} from '../../../manifest/folds.js'
import {oldHomesOf, withSourcesMoved} from '../../../mappings/homes.js'
import {withSettingsMoved} from '../../../mappings/moved-settings.js'
import {offLimitsOf} from '../../../sections/shared/off-limits.js'
import type {Collector, Found} from '../../../sections/source.js'
import {sourcesOf} from '../../../sections/table.js'
import {canReadAttributes, LIBRARY_FIX, NO_LIBRARY} from '../../../system/attributes.js'
import {statIfPresent} from '../../../system/disk.js'
import {memoryOf} from '../../../system/memory.js'
import type {Notice} from '../../../system/notice.js'
import {withTilde} from '../../../system/paths.js'
import type {Scratch} from '../../../system/scratch.js'
import {gather} from '../gather.js'
import type {LabelRun} from '../run.js'
import {NameCheck} from '../unmatched/name-check.js'
import {Comparison, type Draft} from './compare.js'
import type {Settlement} from './disputes.js'
import {settleDisputes, undisputed} from './disputes.js'
import {keepEarlierLists} from './earlier-lists.js'
import {markHardLinks} from './hard-links.js'
import {recordLeftOut} from './left-out.js'
import {warnOfUnsavedTargets} from './link-targets.js'
import {withOneSourceEach} from './one-source.js'
import {noteInherited, Reporter} from './reporter.js'
import {Retention} from './retention.js'
import {SavedAttributes} from './saved-attributes.js'
import {holdSelfLinks} from './self-links.js'
import {shortcutsFor} from './shortcuts.js'

export interface PlanOptions {
  sections?: readonly SectionName[]
  /** Read every file, rather than trust its size, times and inode. */
  checksum?: boolean
  allowEmpty?: boolean
  /** Take over a backup that another machine wrote, or a destination whose drive seems to be gone. */
  adopt?: boolean
}

export interface BackupPlan extends Draft, Pick<Settlement, 'overruled' | 'unstored'> {
  base: Backup | undefined
  ledger: Ledger | undefined
  /** What stays as it is, and is not among `entries`. There are none unless `base` came from `readBase`. */
  folds?: Folds
  /** All that was found outside the folds, whether or not it may be stored. */
  walked: readonly Found[]
  attributes: SavedAttributes
  unsaved: NonNullable<ManifestHeader['unsaved']>
  isOfAllSections: boolean
  rebuildable: LeftOut[]
  awaited: string[]
  names: NameCheck
  /** The destination has clearing up to do. */
  untidy: boolean
  /** It only mends copies, so the backup keeps its time, machine and config. */
  repairing?: boolean
  /** An export, which no later backup builds on. */
  oneOff?: boolean
  /** Reports on one origin's item, and remembers a problem for the manifest. */
  report(origin: Origin, notice: Notice): void
}

function labelOnThisMachine(run: LabelRun, base: Backup | undefined): Label {
  return withSourcesMoved(run.label, base ? oldHomesOf(base.manifest.header) : [], (from, moved) => {
    if (!statIfPresent(moved) && statIfPresent(from)) return false
    run.notify({
      level: 'note',
      path: from,
      message: `this is in an earlier machine's home, so ${withTilde(moved)} is used`,
    })
    return true
  })
}

/** Caches come and go in any folder, so where they are left out, a folder's time alone is no reason to write. */
function leavesOutCaches(label: Label): boolean {
  return [label, ...label.mappings, ...label.appConfigs].some(({rules}) => rules.some((rule) => rule.rebuildable))
}

function isInherited(manifest: Manifest | undefined, path: string): boolean {
  const entry = manifest && findEntry(manifest, path)
  return entry !== undefined && (entry.inherited ?? !isFromThisMachine(manifest as Manifest))
}

/**
 * `base` is the destination's latest backup, and `ledger` is for a caller that has opened its ledger already. `scratch`
 * holds snapshots until the plan has been carried out. `lost` replaces the destination's own quick check of its copies.
 * `readsAll` is as for `Backup.inspect`.
 */
export async function planBackup(
  run: LabelRun,
  base: Backup | undefined,
  options: PlanOptions & {lost?: ReadonlySet<string>; ledger?: Ledger; remembers?: boolean; readsAll?: boolean} & Pick<
      Collector,
      'decided'
    >,
  scratch: Scratch,
): Promise<BackupPlan> {
  const {sections = SECTION_NAMES, checksum = false, allowEmpty = false} = options
  // Nothing tells which machine unlisted copies came from. What this one replaces of them is kept for good.
  const adopt = Boolean(options.adopt || base?.unlisted)
  const whole = base?.manifest
  const ledger = whole && (options.ledger ?? Ledger.of(whole))
  // A first backup is often the only one, and does not pay for speeding up the next.
  const memory =
    base && memoryOf([run.config.file, run.label.name], {reads: !checksum, writes: options.remembers ?? false})
  const inspecting: Promise<Inspection> =
    base?.inspect(memory, options.readsAll) ?? Promise.resolve({lost: new Set(), untidy: false})
  // Its failure is met below; until then it must not count as unhandled.
  inspecting.catch(() => {})

  const label = withSettingsMoved(labelOnThisMachine(run, base))
  const sources = sourcesOf(label, sections)
  const origins = sources.map((source) => source.origin)
  const reporter = new Reporter(
    run,
    label,
    !whole || !isFromThisMachine(whole),
    whole?.header.unsaved?.filter(({section}) => !sections.includes(section)),
  )
  const report = reporter.report.bind(reporter)
  // An earlier machine has heard what there was to say of its names, and this one may lack much of what they name.
  const earlier = whole && !isFromThisMachine(whole) ? whole.header.config : ''
  const names = new NameCheck(run.config, label, run.notify, {isOld: ({text}) => earlier.includes(flowText(text))})
  const {untouched, folding} = ledger && !checksum ? await shortcutsFor(run, ledger, sources, inspecting) : {}
  const gathered = await gather(run, sources, offLimitsOf(run.config), report, {
    untouched: untouched?.at.bind(untouched),
    fold: folding?.fold.bind(folding),
    decided: options.decided,
    memory,
    isInherited: (path) => isInherited(whole, path),
    names,
  })
  // From here on, what is in the folds is missing from both sides alike.
  const folds = folding?.folds
  const entries = whole ? entriesBeside(whole, folds) : []
  const manifest = whole && {header: whole.header, entries}
  reporter.endWalk()
  const walked = withOneSourceEach(gathered.found, origins, run.notify)
  if (manifest) holdSelfLinks(label, manifest, gathered, report)
  const attributes = new SavedAttributes(run, manifest, report)
  const {unheld} = attributes
  markHardLinks(gathered.found, entries, unheld)
  const settlement = ledger
    ? await settleDisputes({run, ledger, entries, origins, found: gathered.found, adopt, scratch, unheld, report})
    : undisputed(gathered.found)
  const {found, held, overruled, unstored} = settlement
  if (base) await keepEarlierLists(settlement, base, run.notify)
  const isInFold = (path: string): boolean => folding?.holds(path) ?? false
  warnOfUnsavedTargets(run, label, gathered.found, entries, gathered.rebuildable, isInFold)
  gathered.found = found

  const retention = new Retention({
    base: manifest,
    folds: folds?.list ?? [],
    gathered,
    origins,
    sections,
    held,
    allowEmpty,
    report,
  })
  const inspection = await inspecting
  const lost = options.lost ?? inspection.lost
  const comparison = new Comparison({
    run,
    manifest,
    stamps: numbersBeside(ledger?.stamps ?? new Float64Array(), folds),
    lost,
    retention,
    held,
    overruled,
    sections,
    checksum,
    isUnlisted: base?.unlisted,
    attributes,
    ignoresFolderTimes: leavesOutCaches(label),
    scratch,
    report,
  })
  const draft = await comparison.draft(found)
  attributes.report()
  if (!canReadAttributes() && sources.length > 0) {
    run.notify({level: 'warning', message: `extended attributes are not read, as ${NO_LIBRARY}`, fix: LIBRARY_FIX})
    // The manifest must stop saying that they were, or a change made meanwhile would never be found.
    if (manifest?.header.attributesRead) draft.edited = true
  }
  noteInherited(
    comparison.inherited.filter((entry) => !settlement.contested.has(entry)),
    run.notify,
  )
  const walkedAll = sources.length === sourcesOf(label).length
  const rebuildable = recordLeftOut(gathered.rebuildable, manifest, comparison.inherited, walkedAll)
  const awaited = [...new Set([...retention.awaited, ...(walkedAll ? [] : (manifest?.header.awaited ?? []))])].sort()
  const isOfAllSections = SECTION_NAMES.every((section) => sections.includes(section))
  return {
    ...draft,
    base,
    ledger,
    folds,
    walked,
    attributes,
    isOfAllSections,
    overruled,
    unstored,
    unsaved: reporter.unsaved,
    rebuildable,
    awaited,
    names,
    untidy: inspection.untidy,
    report,
  }
}
