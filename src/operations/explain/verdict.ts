// Reads, from what the backup's walk reported, what becomes of one path in one mapping or app-config.
import type {Rebuildable} from '../../catalogue/rebuildable.js'
import type {FolderSource} from '../../sections/source.js'
import {isLink, lstatIfPresent} from '../../system/disk.js'
import {ancestorsOf, childPath, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import {type ConfiguredRule, rebuildableBy} from '../../walker/compile-rules.js'
import type {Subject} from './subject.js'
import type {Decision, Trace} from './trace.js'

export interface RuleCitation {
  /** The item that the rule decided on: the path itself, a folder above it, or something in it. */
  path: string
  name: string
  /** In the YAML file. */
  line: number
  /** The evidence, if the rule asks for what is rebuildable. */
  rebuildable?: Rebuildable
}

export interface Verdict {
  outcome:
    | 'saved'
    | 'partly'
    | 'in-snapshot'
    | 'excluded'
    | 'not-chosen'
    | 'behind-link'
    | 'skipped'
    | 'missing'
    | 'name-only'
  message: string
  storedPath?: string
  rule?: RuleCitation
  /** For a folder: what rules leave out of it. */
  leftOut?: RuleCitation[]
}

interface Question {
  source: FolderSource
  /** The subject, as this source's walk would come to it. */
  path: string
  subject: Subject
  trace: Trace
}

const SAVED_AS = {
  plain: 'saved',
  sqlite: 'saved as a snapshot of the database',
  generated: "saved as its repository's uncommitted work, for `restore --repos`",
}

const specOf = ({rule}: Decision): ConfiguredRule['spec'] | undefined => (rule as Partial<ConfiguredRule>).spec

function cite(decision: Decision, source: FolderSource): RuleCitation {
  const {item, rule} = decision
  const line = specOf(decision)?.line ?? source.spec.line
  return {path: item.path, name: rule.name, line, rebuildable: rebuildableBy(rule, item)}
}

function savedItem({source, path, trace}: Question): Verdict | undefined {
  const found = trace.copied.get(path)
  if (!found || found.type === 'directory') return undefined
  const decision = trace.decisions.get(path)
  const message = found.type === 'symlink' ? `saved as a link to ${found.target}` : SAVED_AS[found.kind ?? 'plain']
  const rule = decision?.included ? cite(decision, source) : undefined
  return {outcome: 'saved', message, storedPath: found.path, rule}
}

function savedFolder({source, path, trace}: Question): Verdict | undefined {
  const {from, to} = source.spec
  const problems = trace.notices.filter((notice) => notice.level === 'problem' && isWithin(path, notice.path ?? ''))
  let [count, folders] = [0, 0]
  for (const [each, {type}] of trace.copied) {
    if (!isWithin(path, each)) continue
    if (type === 'directory') folders++
    else count++
  }
  if (count === 0 && problems.some((notice) => notice.path === path)) return undefined
  // The top of a destination has no entry of its own.
  const isTop = path === from && to === '' && lstatIfPresent(from) !== undefined
  if (count + folders === 0 && !isTop) return undefined

  const relativePath = pathBelow(from, path)
  const own = trace.copied.get(path)
  const isChosen =
    relativePath !== undefined &&
    ('patterns' in source.spec ? source.root.covers(relativePath) : own?.type === 'directory' && !own.implied)
  const leftOut = [...trace.decisions.values()]
    .filter(({included, item}) => !included && isWithin(path, item.path) && !trace.copied.has(item.path))
    // Outside a chosen folder, app-config passes over nearly everything, which is not worth a list.
    .filter((each) => isChosen || specOf(each))
    .map((each) => cite(each, source))
  const isWhole = isChosen && leftOut.length === 0 && problems.length === 0
  const decision = trace.decisions.get(path)
  return {
    outcome: isWhole ? 'saved' : 'partly',
    message: isWhole
      ? `saved with ${countOf(count, 'file')}`
      : `${countOf(count, 'file in it is', 'files in it are')} saved`,
    storedPath: childPath(to, relativePath ?? ''),
    rule: decision?.included ? cite(decision, source) : undefined,
    leftOut,
  }
}

function notChosen({spec}: FolderSource): Verdict {
  if (!('patterns' in spec)) return {outcome: 'not-chosen', message: 'nothing in it is named by an `include` list'}
  const ways = [spec.files.length > 0 && 'listed under `files`', spec.patterns.length > 0 && 'matched by `pattern`']
  return {outcome: 'not-chosen', message: `it is not ${ways.filter(Boolean).join(' or ')}`}
}

function excluded(decision: Decision, {source, path, trace}: Question): Verdict {
  const rule = cite(decision, source)
  const what = decision.item.path === path ? 'it' : `the folder ${withTilde(decision.item.path)} above it`
  const spec = specOf(decision)
  if (spec) {
    const how = spec.action === 'map' ? 'is not among the `paths` of a map rule' : 'is excluded'
    return {outcome: 'excluded', message: `${what} ${how}`, rule}
  }
  const saves = 'unpushed' in source.spec && source.spec.unpushed ? 'remotes and unpushed work are' : 'remotes are'
  const repository = trace.hasRepository ? `; its repository's ${saves} saved` : ''
  return {outcome: 'excluded', message: `${what} is left out${repository}`, rule}
}

function whyNotSaved(question: Question): Verdict | undefined {
  const {source, path, subject, trace} = question
  const {spec, root} = source
  const relativePath = pathBelow(spec.from, path)
  if (relativePath === undefined) return undefined
  const leadsToFiles = relativePath === '' || root.leading.has(relativePath)
  if ('patterns' in spec && !leadsToFiles && !root.covers(relativePath)) return notChosen(source)

  const followsLinks = 'followSymlinks' in spec && spec.followSymlinks
  for (const step of ['', ...ancestorsOf(relativePath), relativePath]) {
    const place = childPath(spec.from, step)
    const decision = trace.decisions.get(place)
    if (decision?.included === false && specOf(decision)) return excluded(decision, question)
    const isFollowed = followsLinks
      ? trace.copied.get(place)?.type !== 'symlink'
      : step === '' || root.leading.has(step)
    if (place !== path && !isFollowed && isLink(place))
      return {outcome: 'behind-link', message: `it is behind the link ${withTilde(place)}, which is not followed`}
    if (decision?.included === false) return excluded(decision, question)
    // A warning about a folder concerns a pattern or git, and does not stop the walk.
    const isSpecial = place === path && subject.type === 'special'
    const stop = trace.notices.find((notice) => notice.path === place && (notice.level !== 'warning' || isSpecial))
    if (stop)
      return {outcome: 'skipped', message: place === path ? stop.message : `${withTilde(place)}: ${stop.message}`}
  }
  if (subject.type === 'missing') return {outcome: 'missing', message: 'it would be looked for here'}
  if ('dropEmptyDirs' in spec && spec.dropEmptyDirs && root.covers(relativePath))
    return {outcome: 'skipped', message: 'it holds nothing to save, and `drop-empty-dirs` is set'}
  return notChosen(source)
}

/** Undefined for a folder above `from` when nothing is saved. */
export function verdictOf(question: Question): Verdict | undefined {
  return savedItem(question) ?? savedFolder(question) ?? whyNotSaved(question)
}
