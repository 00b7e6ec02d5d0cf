import type {Config} from '../../config/types.js'
import {localPathOf} from '../../destinations/address.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {commandFor, commandForLabel, FINDING_KINDS, type Finding} from '../../sections/finding.js'
import {realPath} from '../../system/disk.js'
import {homeDirectory, isWithin} from '../../system/paths.js'
import {isFolder, throughHome} from '../../system/places.js'
import {statePath} from '../../system/state.js'
import {Ignored} from '../shared/ignored.js'
import {configOf, forEachLabel, type LabelOutcome, type RunOptions} from '../shared/run.js'
import type {Account, Fate} from './account.js'
import {CopiedPaths} from './copied-paths.js'
import {HomeWalk} from './home-walk.js'
import {LabelAudit} from './label-audit.js'
import {findLeftBehind} from './left-behind.js'
import {checkLinks} from './links.js'
import {settleOpenFiles} from './open-files.js'
import {keepFixesPrivate} from './private-fixes.js'
import {copiesFromBackup, undoCopies, undoCopiesFinding} from './undo-copies.js'
import {unjudgedOf} from './unjudged.js'
import {unreadableFinding} from './unreadable.js'

export interface AuditResult {
  /** 0 safe, 3 not yet. */
  exitCode: number
  safe: boolean
  /** Worst first. */
  findings: Finding[]
  /** Every file and link in the home, under its one fate. */
  account: Account
  /** What the verdict does not speak for, in sentences. */
  unjudged: string[]
  /** The outermost paths that are let go. */
  letGo: string[]
  /** Always empty, as size plays no part. It stays for programs that read it. */
  small: never[]
  /** The items of the `audit.ignore` lists. */
  ignored: string[]
  /** What was checked. */
  labels: LabelOutcome[]
  repositories: number
}

/** A label that could not be checked to the end, or whose destination has complaints of its own. */
function troubleOf(config: Config, {label, error, notices}: LabelOutcome): Finding[] {
  const verify = commandForLabel(config, 'verify', label)
  const findings = notices
    .filter(({level}) => level === 'problem')
    .map(({path, message, fix}): Finding => ({kind: 'damaged', label, path, message, fix: fix ?? verify}))
  if (error) findings.push({kind: 'unchecked', label, message: error.message, fix: error.suggestions[0] ?? verify})
  return findings
}

/** Several checks can stumble over one path, which is said once. */
function worstFirst(findings: readonly Finding[]): Finding[] {
  const stumbled = new Set<string>()
  return findings
    .filter(({kind, path}) => kind !== 'unchecked' || path === undefined || (!stumbled.has(path) && stumbled.add(path)))
    .sort((a, b) => rankOf(a) - rankOf(b))
}

/** A secret at risk comes straight after what is wrong with a backup as a whole. */
function rankOf({kind, secret}: Finding): number {
  return secret ? FINDING_KINDS.indexOf('changed') - 0.5 : FINDING_KINDS.indexOf(kind)
}

/** The home, and each app-config folder outside it, where what git ignores is no less at risk. */
function rootsToWalk(config: Config): string[] {
  const froms = config.labels.flatMap((label) => label.appConfigs.map(({from}) => from)).filter(isFolder)
  const roots = [homeDirectory()]
  for (const from of froms.sort()) if (!roots.some((root) => isWithin(realPath(root), realPath(from)))) roots.push(from)
  return roots
}

function ownPlacesOf(config: Config, audits: readonly LabelAudit[], ignored: Ignored): Map<string, Fate> {
  // Local state holds caches, and keys that the check of each vault answers for.
  const places = new Map<string, Fate>([[throughHome(realPath(statePath())), 'rebuildable']])
  for (const {folder} of undoCopies()) places.set(folder, ignored.has(folder) ? 'letGo' : 'atRisk')
  for (const path of copiesFromBackup()) places.set(path, 'rebuildable')
  for (const label of config.labels) {
    const path = localPathOf(label.destination)
    const fate = audits.find(({run}) => run.label === label)?.placeFate ?? 'atRisk'
    if (path !== undefined) places.set(throughHome(realPath(path)), fate)
  }
  return places
}

/** The links that a label saves, and those that a fix is about to add. */
function linksToCheck(audits: readonly LabelAudit[], walk: HomeWalk): string[] {
  const entries = audits.flatMap(({plan}) => plan?.entries.filter((entry) => entry?.type === 'symlink') ?? [])
  return [...entries.map(sourcePathOf), ...walk.openLinks.filter((path) => walk.open.has(path))]
}

/** Answers whether this machine can be wiped. Whatever cannot be checked is a finding. Writes to no backup. */
export async function audit(configOrFile: Config | string, options: RunOptions = {}): Promise<AuditResult> {
  const config = await configOf(configOrFile)
  const {signal} = options
  const ignored = new Ignored(config)
  const audits: LabelAudit[] = []
  const {labels} = await forEachLabel(config, options, async (run) => {
    const labelAudit = new LabelAudit(run, ignored)
    audits.push(labelAudit)
    await labelAudit.check()
    return {}
  })
  signal?.throwIfAborted()

  const copies = new CopiedPaths(config)
  for (const each of audits) copies.add(each.copies)
  const walk = new HomeWalk({copies, ignored, ownPlaces: ownPlacesOf(config, audits, ignored), signal})
  const roots = rootsToWalk(config)
  for (const root of roots) await walk.walk(root)

  const needsNoBackup = (path: string): boolean =>
    ignored.has(path) || ['synced', 'rebuildable'].includes(walk.settledFateOf(path) ?? '')
  for (const each of audits) each.checkChanges(walk.waiting.get(each.run.label.name), needsNoBackup)
  const findings = [
    ...[...walk.unreadable].map(([path, error]) =>
      unreadableFinding(config, path, error, copies.mapperOf(path) !== undefined),
    ),
    ...audits.flatMap((each) => each.findings),
    ...labels.flatMap((label) => troubleOf(config, label)),
  ]
  for (const each of undoCopies()) {
    const tally = walk.placesAtRisk.get(each.folder)
    if (tally?.files) findings.push(undoCopiesFinding(config, each, tally))
  }
  for (const {name} of config.labels.filter((label) => !labels.some((outcome) => outcome.label === label.name))) {
    findings.push({kind: 'unchecked', label: name, message: 'left out by --labels', fix: commandFor(config, 'audit')})
  }

  const context = {
    config,
    signal,
    labels: audits.flatMap(({audited}) => audited ?? []),
    workTrees: walk.workTrees,
    takes: (path: string) => copies.takes(path),
    isLetGo: (path: string) => ignored.has(path) || walk.settledFateOf(path) === 'letGo',
  }
  findings.push(...(await settleOpenFiles(walk, context, roots)))
  findings.push(...(await checkLinks(config, linksToCheck(audits, walk), copies, ignored)))

  await keepFixesPrivate(config, findings, signal)
  const leftBehind = await findLeftBehind({config, copies, ignored, signal}, walk.strayMirrors)
  findings.push(...leftBehind.findings)

  const safe = findings.length === 0 && walk.account.atRisk.files === 0
  return {
    exitCode: safe ? 0 : 3,
    safe,
    account: walk.account,
    findings: worstFirst(findings),
    unjudged: [...unjudgedOf(config, walk, (path) => copies.takes(path) || ignored.has(path)), ...leftBehind.remarks],
    letGo: [...walk.settled].flatMap(([path, fate]) => (fate === 'letGo' ? path : [])),
    small: [],
    ignored: config.labels.flatMap((label) => label.auditIgnore),
    labels,
    repositories: walk.workTrees.size,
  }
}
