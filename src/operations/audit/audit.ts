import type {Config} from '../../config/types.js'
import {commandFor, commandForLabel, FINDING_KINDS, type Finding} from '../../sections/finding.js'
import type {AuditContext} from '../../sections/section.js'
import {SECTIONS} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {configOf, forEachLabel, type LabelOutcome, type RunOptions} from '../shared/run.js'
import {Coverage} from './coverage.js'
import {HomeWalk, type UncoveredFolder} from './home-walk.js'
import {Ignored} from './ignored.js'
import {LabelAudit} from './label.js'
import {checkLinks} from './links.js'

export interface AuditResult {
  /** 0 safe, 3 not yet. */
  exitCode: number
  safe: boolean
  /** Worst first. */
  findings: Finding[]
  /** Files and folders that no label covers, but that are too small to be findings. Largest first. */
  small: UncoveredFolder[]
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
    .sort((a, b) => FINDING_KINDS.indexOf(a.kind) - FINDING_KINDS.indexOf(b.kind))
}

/** Answers whether this machine can be wiped. Whatever cannot be checked is a finding. Writes to no backup. */
export async function audit(configOrFile: Config | string, options: RunOptions = {}): Promise<AuditResult> {
  const config = await configOf(configOrFile)
  const {signal} = options
  const input = {config, signal, ignored: new Ignored(config), coverage: new Coverage(config, signal)}
  const audits: LabelAudit[] = []
  const {labels} = await forEachLabel(config, options, async (run) => {
    const labelAudit = new LabelAudit(run, input.ignored)
    audits.push(labelAudit)
    await labelAudit.check()
    return {}
  })
  signal?.throwIfAborted()
  const findings = [...audits.flatMap((each) => each.findings), ...labels.flatMap((label) => troubleOf(config, label))]
  for (const {name} of config.labels.filter((label) => !labels.some((outcome) => outcome.label === label.name))) {
    findings.push({kind: 'unchecked', label: name, message: 'left out by --labels', fix: commandFor(config, 'audit')})
  }

  const plans = audits.flatMap(({plan}) => plan ?? [])
  for (const plan of plans) input.coverage.addPlan(plan)
  for (const plan of plans) findings.push(...(await checkLinks(plan, input)))
  const walk = new HomeWalk(input)
  await walk.run()
  const context: AuditContext = {
    config,
    signal,
    labels: audits.flatMap(({audited}) => audited ?? []),
    workTrees: walk.repositories,
    takes: (path) => input.coverage.takes(path),
    isDecided: (path) => input.coverage.isDecided(path),
    isIgnored: (path) => input.ignored.has(path),
  }
  findings.push(...walk.findings)
  for (const section of SECTIONS) findings.push(...((await section.audit?.(context)) ?? []))

  const safe = findings.length === 0
  return {
    exitCode: safe ? 0 : 3,
    safe,
    findings: worstFirst(findings),
    small: walk.small,
    ignored: config.labels.flatMap((label) => label.auditIgnore),
    labels,
    repositories: new Set([...walk.repositories].map(realPath)).size,
  }
}
