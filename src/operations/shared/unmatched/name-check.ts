import {dirname} from 'node:path'
import {isKnownSetting} from '../../../catalogue/known-paths.js'
import {isUsualExclusion, PLUCKED} from '../../../catalogue/usual-names.js'
import type {Config, Label, RuleSpec, TypedName} from '../../../config/types.js'
import {flowText} from '../../../config/yaml-text.js'
import type {Absence, FolderSource, Found, Source} from '../../../sections/source.js'
import {folderSourcesOf, sectionNamed} from '../../../sections/table.js'
import {isThere, realPath} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import type {Notice, Notify} from '../../../system/notice.js'
import {isWithin, withoutTilde, withTilde} from '../../../system/paths.js'
import {causeOf, isOneOf, mended, SPACE_IN_BRACES, withoutSpacesInBraces} from '../../../system/slips.js'
import {readState, stateKey, statePath, writeState} from '../../../system/state.js'
import type {WalkItem} from '../../../walker/rule.js'
import {type Alternative, alternativesOf, isAlternative} from './alternatives.js'
import type {Diagnosis} from './diagnose.js'
import {isGlob, isPattern, namesAPath, placeOf, selects, type Test, testOf} from './meaning.js'
import {someItem, type Walk, walkOf} from './walk-record.js'

/** Of the items that rules left out, this many are kept for a source, in case one is the nearest to some name. */
const MOST_KEPT = 50_000

/** Hears of one source's walk. */
interface WalkListener {
  decided?(item: WalkItem, included: boolean): void
  /** `found` and `absences` are those of this source. */
  done(found: () => readonly Found[], absences: readonly Absence[]): Promise<void>
}

interface NameCheckOptions {
  /** Judge again what local state remembers. */
  afresh?: boolean
  /** Take these as settled. */
  isOld?(name: TypedName): boolean
  /** Judge these, and no others. */
  only?(name: TypedName): boolean
}

const wholeOf = (name: TypedName): TypedName => (isAlternative(name) ? name.whole : name)

function idOf(name: TypedName): string {
  const {key, text, owner} = wholeOf(name)
  return JSON.stringify([key, text, owner?.section, ...(isAlternative(name) ? [name.text] : [])])
}

/** Most runs have nothing to diagnose, and need not load it. */
const diagnosing = () => import('./diagnose.js')

/**
 * Finds the names and patterns of a label that select nothing. A name is judged once and then remembered in local
 * state, so later runs neither repeat it nor pay for it.
 */
export class NameCheck {
  readonly #names: readonly TypedName[]
  readonly #memory: string
  readonly #settled: Set<string>
  /** Neither settled nor yet seen to match. */
  readonly #open: Set<TypedName>
  readonly #said = new Set<TypedName>()
  readonly #walks: Walk[] = []

  constructor(
    readonly config: Config,
    readonly label: Label,
    readonly notify: Notify,
    {afresh = false, isOld, only}: NameCheckOptions = {},
  ) {
    const typed = config.names?.filter((name) => name.label === label.name) ?? []
    this.#names = [...typed, ...typed.flatMap(alternativesOf)]
    this.#memory = statePath('names', stateKey(realPath(config.file), label.name))
    this.#settled = afresh ? new Set() : this.#recall()
    for (const name of this.#names) if (isOld?.(wholeOf(name))) this.#settled.add(idOf(name))
    const isOpen = (name: TypedName): boolean =>
      only ? only(wholeOf(name)) : !this.#settled.has(idOf(name)) && !this.#isFromInit(wholeOf(name))
    this.#open = new Set(this.#names.filter(isOpen))
  }

  async listenTo(source: Source): Promise<WalkListener> {
    const explain = (absences: readonly Absence[]): Promise<void> => this.#explainMissing(source, absences)
    if (!('root' in source)) return {done: (_, absences) => explain(absences)}
    const walked = source as FolderSource
    const {from} = walked.spec
    const tests = new Map<TypedName, Test | undefined>()
    for (const name of this.#open)
      if (selects(name.key) && !namesAPath(name.key) && appliesTo(name, walked))
        tests.set(name, await testOf(name.key, name.text, from))
    if (tests.size === 0) return {done: (_, absences) => explain(absences)}

    const leftOut: WalkItem[] = []
    const meet = (item: WalkItem): void => {
      for (const [name, test] of tests) if (test?.(item) && tests.delete(name)) this.#matched(name)
    }
    return {
      // An item on which no rule decided has matched no rule, so the walk itself has done most of the testing.
      decided(item, included) {
        meet(item)
        if (!included && tests.size > 0 && leftOut.length < MOST_KEPT) leftOut.push(item)
      },
      done: async (found, absences) => {
        await explain(absences)
        if (tests.size > 0 && !absences.some((absence) => absence.source === from && absence.state === 'missing'))
          this.#walks.push(walkOf(walked, found(), leftOut, [...tests.keys()]))
      },
    }
  }

  /** Says which names selected nothing. `sources` are those that were gathered. */
  async report(sources: readonly Source[]): Promise<void> {
    const sawAll = sources.filter((source) => 'root' in source).length === folderSourcesOf(this.label).length
    for (const name of this.#open) {
      const walks = this.#walks.filter(({source}) => appliesTo(name, source))
      if (!selects(name.key)) this.#reportOddity(name)
      else if (!namesAPath(name.key) && walks.length > 0 && (name.owner || sawAll)) await this.#judge(name, walks)
    }
  }

  /** For a run that has written something. A dry run leaves no trace. */
  remember(): void {
    const others = this.#recall()
    const ids = [...new Set(this.#names.map(idOf))].filter((id) => this.#settled.has(id) || others.has(id))
    // If this cannot be kept, the worst that follows is that something is said again.
    if (ids.length > 0) ifAble(() => writeState(this.#memory, {ids}))
  }

  #recall(): Set<string> {
    const remembered = ifAble(() => readState<{ids: string[]}>(this.#memory))?.ids
    return new Set(Array.isArray(remembered) ? remembered : [])
  }

  /** A pattern is asked about in every run, since it may be all that a mapping takes. */
  #matched(name: TypedName): void {
    this.#open.delete(name)
    if (isAlternative(name)) return void this.#settled.add(idOf(name))
    const meant = isGlob(name.key) ? withoutSpacesInBraces(name.text) : name.text
    if (meant !== name.text)
      this.#say(name, 'warning', '%s is used as it stands', {
        cause: SPACE_IN_BRACES,
        fix: `Write it as: ${flowText(meant)}`,
      })
    else if (!isPattern(name.key)) this.#settled.add(idOf(name))
  }

  #isFromInit({key, text, owner}: TypedName): boolean {
    if (key === 'exclude') return isUsualExclusion(text)
    const kind = key === 'files.include' ? 'files' : key === 'directories.include' ? 'directories' : undefined
    const listed = kind && this.label.appConfigs[owner?.index ?? -1]?.[kind].include
    if (!kind || !listed) return false
    return PLUCKED[kind].include.includes(text) && PLUCKED[kind].include.every((usual) => listed.includes(usual))
  }

  #placeOf({line}: TypedName): string {
    return `${withTilde(this.config.file)}:${line}`
  }

  /** `%s` in `what` stands for the name. */
  #say(name: TypedName, level: Notice['level'], what: string, {cause, fix}: Partial<Diagnosis> = {}): void {
    const subject = `the ${isPattern(name.key) ? 'pattern' : `\`${name.key}\` value`} ${wholeOf(name).text.trim()}`
    const message = `${this.#placeOf(name)}: ${what.replace('%s', () => subject)}${cause ? `: ${cause}` : ''}`
    this.notify({level, message, ...(fix && {fix})})
    this.#said.add(name)
    this.#settled.add(idOf(name))
  }

  #reportOddity(name: TypedName): void {
    const {slips} = mended(name.text)
    // In a command, a backslash and a space at the end are the shell's to read.
    const odd = slips.filter((slip) =>
      name.key === 'shell' ? isOneOf(slip, 'curlyQuotes', 'invisible', 'specialSpace', 'dash') : slip.isGlaring,
    )
    if (odd[0])
      this.#say(name, 'warning', '%s is used as it stands', {
        cause: `it has ${causeOf(odd)}`,
        fix: `If that is not meant: ${odd[0].fix}`,
      })
  }

  async #judge(name: TypedName, walks: readonly Walk[]): Promise<void> {
    const {key, text, takes} = name
    for (const walk of walks) {
      if (!mayMatchUndecided(name, [...walk.source.spec.rules, ...this.label.rules])) continue
      const test = await testOf(key, text, walk.from)
      if (test && someItem(walk, test)) return this.#matched(name)
    }
    if (isAlternative(name)) return this.#judgeAlternative(name, walks)

    for (const {from, leftOut} of walks) {
      const place = placeOf(key, text, from)
      if (place === undefined || !isThere(place) || !(isWithin(from, place) || !takes)) continue
      const above = takes ? leftOut.find(({path}) => isWithin(path, place)) : undefined
      if (above) return this.#say(name, 'warning', `%s has no effect`, insideExcluded(above))
      if (!isPattern(key)) return this.#matched(name)
    }
    const diagnosis = await (await diagnosing()).diagnose(name, walks)
    if (isPattern(key) && walks[0]?.source.spec.optional && !diagnosis) this.#settled.add(idOf(name))
    else this.#say(name, takes || diagnosis ? 'warning' : 'note', 'nothing matches %s', diagnosis)
  }

  /** A list such as `*.{jpg,png,heic}` rightly has some that match nothing, so only a likely slip is named. */
  async #judgeAlternative(name: Alternative, walks: readonly Walk[]): Promise<void> {
    this.#settled.add(idOf(name))
    if (this.#said.has(name.whole)) return
    const diagnosis = await (await diagnosing()).diagnoseAlternative(name, walks)
    if (diagnosis) this.#say(name, 'warning', `nothing matches ${name.word} in %s`, diagnosis)
  }

  /** What is not optional is a problem in every backup, which needs only its advice from here. */
  async #explainMissing(source: Source, absences: readonly Absence[]): Promise<void> {
    const missing = absences.filter(({state}) => state === 'missing')
    if (missing.length === 0) return
    const from = withoutTilde(source.origin.from)
    const startOf = ({key}: TypedName): string => (key === 'files' ? from : dirname(this.config.file))
    const names = this.#names.filter((name) =>
      'root' in source
        ? namesAPath(name.key) && name.owner && appliesTo(name, source as FolderSource)
        : name.key === 'listings',
    )
    const byPlace = new Map(names.map((name) => [placeOf(name.key, name.text, startOf(name)), name]))
    for (const absence of missing) {
      const name = byPlace.get(absence.source)
      if (!name || (absence.optional && (!this.#open.has(name) || isKnownSetting(absence.source)))) continue
      const diagnosis = await (await diagnosing()).diagnose(name, [{from: startOf(name), items: () => []}])
      if (!absence.optional) absence.advice = adviceOnMissing(this.#placeOf(name), source, diagnosis)
      else if (diagnosis) this.#say(name, 'warning', 'nothing matches %s', diagnosis)
      else this.#settled.add(idOf(name))
    }
  }
}

function appliesTo({owner}: TypedName, {origin, index}: FolderSource): boolean {
  return !owner || (owner.section === origin.section && owner.index === index)
}

/** Whether a name could match an item on which no rule decided: as a pattern does, or one of a rule's several tests. */
function mayMatchUndecided({key}: TypedName, rules: readonly RuleSpec[]): boolean {
  const isNarrowed = ({line, name, action, ...tests}: RuleSpec): boolean =>
    action === 'sqlite' || Object.keys(tests).length > 1
  return isPattern(key) || (key !== 'exclude' && !key.includes('.') && rules.some(isNarrowed))
}

function insideExcluded(folder: WalkItem): Diagnosis {
  return {
    cause: `it lies inside ${withTilde(folder.path)}, which is excluded and so never entered`,
    fix: 'To save it, give it a mapping of its own.',
  }
}

/** `optional` is never advised beside a likely slip, which it would only hide. */
function adviceOnMissing(
  place: string,
  {origin}: Source,
  diagnosis: Diagnosis | undefined,
): NonNullable<Absence['advice']> {
  if (diagnosis?.cause) return {fix: `At ${place}, ${diagnosis.cause}. ${diagnosis.fix}`, isSlip: true}
  const correct = `Correct the path at ${place}`
  if (diagnosis) return {fix: `${correct}. ${diagnosis.fix}`, isSlip: false}
  const {nouns, holds} = sectionNamed(origin.section)
  const otherwise = holds === 'copies' ? `mark its ${nouns.source} \`optional: true\`` : `take out that ${nouns.source}`
  return {fix: `${correct}, or ${otherwise}.`, isSlip: false}
}
