import {dirname} from 'node:path'
import type {Config, Label} from '../../config/types.js'
import type {Origin} from '../../manifest/entry.js'
import {withSettingsMoved} from '../../mappings/moved-settings.js'
import {listings} from '../../sections/listings/listings.js'
import {offLimitsOf} from '../../sections/shared/off-limits.js'
import type {FolderSource} from '../../sections/source.js'
import {folderSourcesOf} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {UsageError} from '../../system/errors.js'
import {childPath, isWithin, pathBelow, withoutTilde} from '../../system/paths.js'
import {isFalseSidecar, SIDECAR_ENDING} from '../../system/sqlite-files.js'
import {forEachLabel, type LabelRun, type RunOptions, type RunResult} from '../shared/run.js'
import {type Subject, subjectOf} from './subject.js'
import {type Tracer, tracer} from './trace.js'
import {type Verdict, verdictOf} from './verdict.js'

/** What one mapping, app-config or listing does with the path. */
export interface SourceVerdict extends Origin, Verdict {
  line: number
}

export interface Explanation extends RunResult<{findings: SourceVerdict[]}> {
  config: string
  path: string
  type: Subject['type']
  /** `unknown` if nothing saves it and a label could not be asked. */
  backedUp: 'yes' | 'partly' | 'no' | 'unknown'
  /** What stands in the way, whatever the config says. */
  obstacle?: string
  /** For a link: where it leads in the end, and whether that is backed up. */
  target?: Pick<Explanation, 'path' | 'type' | 'backedUp'>
}

const isSaving = ({outcome}: Verdict): boolean => ['saved', 'partly', 'in-snapshot'].includes(outcome)

/** The names under which a source's walk could come to the subject, since links give a file more than one. */
async function spellingsOf(subject: Subject, source: FolderSource, trace: Tracer): Promise<Set<string>> {
  const {from} = source.spec
  const spellings = new Set(isWithin(from, subject.path) || isWithin(subject.path, from) ? [subject.path] : [])
  for (const entrance of ['', ...source.root.leading].map((folder) => childPath(from, folder))) {
    const real = realPath(entrance)
    const below = pathBelow(real, subject.real)
    if (below !== undefined) spellings.add(childPath(entrance, below))
    else if (entrance === from && spellings.size === 0 && isWithin(subject.real, real)) spellings.add(dirname(from))
  }
  // A followed link may lead to it from anywhere, which only the whole walk can show.
  if ('followSymlinks' in source.spec && source.spec.followSymlinks) {
    for (const [path, {type}] of (await trace(source)).copied)
      if (type !== 'symlink' && realPath(path) === subject.real) spellings.add(path)
  }
  return spellings
}

async function asSidecar(path: string, source: FolderSource, trace: Tracer): Promise<Verdict | undefined> {
  const databasePath = path.replace(SIDECAR_ENDING, '')
  const database = (await trace(source, databasePath)).copied.get(databasePath)
  if (database?.type !== 'file' || database.kind !== 'sqlite') return undefined
  return {outcome: 'in-snapshot', message: "folded into its database's snapshot", storedPath: database.path}
}

async function findingsInSource(
  subject: Subject,
  source: FolderSource,
  trace: Tracer,
  run: LabelRun,
): Promise<SourceVerdict[]> {
  const verdicts: Verdict[] = []
  for (const path of await spellingsOf(subject, source, trace)) {
    const traced = await trace(source, path)
    const mayBeFolded = subject.type === 'file' && SIDECAR_ENDING.test(path) && !isFalseSidecar(path)
    const sidecar = mayBeFolded ? await asSidecar(path, source, trace) : undefined
    const verdict = sidecar ?? verdictOf({source, path, subject, trace: traced})
    if (!verdict) continue
    verdicts.push(verdict)
    for (const notice of verdict.outcome === 'not-chosen' ? [] : traced.notices) {
      const isNear = notice.path !== undefined && (isWithin(path, notice.path) || isWithin(notice.path, path))
      // The question has been answered, so nothing was left undone.
      const level = notice.level === 'problem' ? 'warning' : notice.level
      if (isNear && !verdict.message.endsWith(notice.message)) run.notify({...notice, level})
    }
  }
  const telling = verdicts.some(isSaving) ? verdicts.filter(isSaving) : verdicts
  const distinct = new Map(telling.map((verdict) => [verdict.storedPath ?? verdict.message, verdict]))
  return [...distinct.values()].map((verdict) => ({...source.origin, line: source.spec.line, ...verdict}))
}

function findingsInListings({path, real, type}: Subject, label: Label): SourceVerdict[] {
  if (type === 'missing') return []
  const message = 'only the names in the folder are listed'
  return listings
    .sources(label)
    .filter(({origin}) => [real, realPath(dirname(path))].includes(realPath(withoutTilde(origin.from))))
    .map(({origin, line}) => ({...origin, line, outcome: 'name-only', message, storedPath: origin.to}))
}

function obstacleOf({type, real, trouble}: Subject, offLimits: ReadonlyMap<string, string>): string | undefined {
  const [place, what] = [...offLimits].find(([each]) => isWithin(each, real)) ?? []
  if (place !== undefined) return `It is ${place === real ? '' : 'inside '}${what}, which no backup enters.`
  if (type === 'missing') return 'It does not exist.'
  if (type === 'special') return 'It is a socket, FIFO or device, which holds no data to save.'
  return trouble && `It cannot be examined: ${trouble}.`
}

async function explainSubject(config: Config, subject: Subject, options: RunOptions): Promise<Explanation> {
  const offLimits = offLimitsOf(config)
  const trace = tracer(offLimits, options.signal)
  const {exitCode, labels} = await forEachLabel(config, options, async (run) => {
    const findings: SourceVerdict[] = []
    for (const source of folderSourcesOf(withSettingsMoved(run.label)))
      findings.push(...(await findingsInSource(subject, source, trace, run)))
    return {findings: [...findings, ...findingsInListings(subject, run.label)]}
  })
  const saving = labels.flatMap(({findings = []}) => findings.filter(isSaving))
  const ifSaved = saving.every(({outcome}) => outcome === 'partly') ? 'partly' : 'yes'
  const backedUp = saving.length > 0 ? ifSaved : exitCode === 0 ? 'no' : 'unknown'
  const {path, type} = subject
  return {exitCode, config: config.file, path, type, backedUp, obstacle: obstacleOf(subject, offLimits), labels}
}

/** What a backup made now would do with a path, and why. It reads no destination and writes nothing. */
export async function explain(config: Config, path: string, options: RunOptions): Promise<Explanation> {
  if (path === '') throw new UsageError('The path is empty.', ['Name a file or folder.'])
  const subject = subjectOf(path)
  const explanation = await explainSubject(config, subject, options)
  if (subject.type !== 'symlink') return explanation
  const real = realPath(subject.path)
  // A link that leads nowhere resolves to itself.
  if (real === subject.real) return explanation
  const target = await explainSubject(config, subjectOf(real), options)
  return {...explanation, target: {path: target.path, type: target.type, backedUp: target.backedUp}}
}
