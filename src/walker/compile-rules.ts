import fs from 'node:fs'
import {isAbsolute} from 'node:path'
import type {Rebuildable} from '../catalogue/rebuildable.js'
import type {RuleSpec} from '../config/types.js'
import {realPath} from '../system/disk.js'
import {osPath} from '../system/names.js'
import type {Notify} from '../system/notice.js'
import {childPath, pathBelow} from '../system/paths.js'
import {formatBytes} from '../system/quantities.js'
import {globTest} from './item-glob.js'
import type {RebuildableTest} from './rebuildable.js'
import type {Rule, RuleAnswer, WalkItem} from './rule.js'

export interface ConfiguredRule extends Rule {
  spec: RuleSpec
  /** Only for a rule with `rebuildable: true`. */
  rebuildable?: RebuildableTest
  /**
   * Only for a rule that looks beyond names: whether its answer about this item stays the same while the item has its
   * stamp. Of an item that is not taken, no stamp is kept.
   */
  isSteady?(item: WalkItem, isTaken: boolean): boolean
}

/** The evidence on which a rule decided, if it asks for what is rebuildable. For a Collector's `decided`. */
export function rebuildableBy(rule: Rule, item: WalkItem): Rebuildable | undefined {
  return (rule as Partial<ConfiguredRule>).rebuildable?.(item)
}

type Test = (item: WalkItem) => boolean
type GitTest = (item: WalkItem) => boolean | undefined

async function regexTest(source: string, textOf: (item: WalkItem) => string): Promise<Test> {
  const regex = (await import('re2js')).RE2JS.compile(source)
  return (item) => regex.test(textOf(item))
}

function pathTest(path: string, root: string): Test {
  const relativePath = isAbsolute(path) ? (pathBelow(root, path) ?? pathBelow(realPath(root), path)) : path
  return (item) => item.relativePath === relativePath
}

function holds(directory: WalkItem, name: string): boolean {
  try {
    return fs.lstatSync(osPath(childPath(directory.path, name)), {throwIfNoEntry: false}) !== undefined
  } catch {
    // A later rule may exclude this directory. If none does, the walk reports that it cannot be read.
    return false
  }
}

/** The tests that need only an item's type and path. */
async function nameTestsOf(spec: RuleSpec, root: string): Promise<Test[]> {
  const {glob, path, regex, absoluteRegex, largerThan, contains, action} = spec
  const tests: Test[] = []
  if (action === 'sqlite' || largerThan !== undefined) tests.push((item) => item.type === 'file')
  if (action === 'map' || contains !== undefined) tests.push((item) => item.type === 'directory')
  if (path !== undefined) tests.push(pathTest(path, root))
  if (glob !== undefined) tests.push(globTest(glob, root))
  if (regex !== undefined) tests.push(await regexTest(regex, (item) => item.relativePath))
  if (absoluteRegex !== undefined) tests.push(await regexTest(absoluteRegex, (item) => item.path))
  return tests
}

/** Cheapest first, so that the disk, git and the shell are asked only about items that passed the rest. */
async function furtherTestsOf(
  spec: RuleSpec,
  root: string,
  isIgnored?: GitTest,
  rebuildableOf?: RebuildableTest,
): Promise<Test[]> {
  const {largerThan, contains, gitignored, rebuildable, shell, action} = spec
  const tests: Test[] = []
  if (largerThan !== undefined) tests.push((item) => item.stats.size > largerThan)
  if (contains !== undefined) tests.push((item) => holds(item, contains))
  if (rebuildable !== undefined) tests.push((item) => (rebuildableOf?.(item) !== undefined) === rebuildable)
  if (gitignored !== undefined) {
    // Where git cannot say, a rule that keeps things matches and a rule that drops things does not.
    const keeps = action === 'include' || action === 'sqlite'
    tests.push((item) => {
      const ignored = isIgnored?.(item)
      return ignored === undefined ? keeps : ignored === gitignored
    })
  }
  if (shell !== undefined) tests.push((await import('./shell-test.js')).shellTest(shell, {cwd: root}))
  return tests
}

/** For a rule with further tests. An item's size and names are in its stamp, but not what lies deeper or a program says. */
function steadinessOf(
  spec: RuleSpec,
  nameTests: readonly Test[],
  rebuildableOf?: RebuildableTest,
): ConfiguredRule['isSteady'] {
  const looksBeyond = spec.gitignored !== undefined || spec.shell !== undefined || spec.contains?.includes('/')
  const asksDisk = spec.largerThan !== undefined || spec.contains !== undefined
  return (item, isTaken) => {
    if (spec.rebuildable !== undefined && !rebuildableOf?.isSteady(item, isTaken)) return false
    if (!looksBeyond && (isTaken || !asksDisk)) return true
    return (spec.onlyFor ?? item.type) !== item.type || !nameTests.every((test) => test(item))
  }
}

/** The rule much as it is written in the YAML file. */
function describe(spec: RuleSpec): string {
  const written = {
    path: spec.path,
    glob: spec.glob,
    regex: spec.regex,
    'absolute-regex': spec.absoluteRegex,
    'larger-than': spec.largerThan === undefined ? undefined : formatBytes(spec.largerThan),
    contains: spec.contains,
    gitignored: spec.gitignored,
    rebuildable: spec.rebuildable,
    shell: spec.shell,
    'only-for': spec.onlyFor,
    action: spec.action,
    paths: spec.paths && `[${spec.paths.join(', ')}]`,
  }
  const parts = Object.entries(written).flatMap(([key, value]) => (value === undefined ? [] : `${key}: ${value}`))
  return `{${parts.join(', ')}}`
}

function answerOf({action, paths = []}: RuleSpec): RuleAnswer {
  return action === 'map' ? {map: paths} : action === 'exclude' ? 'exclude' : 'include-absolute'
}

/** Rules from the YAML file, for one walk of `root`. The first that matches decides. `notify` hears of git's trouble. */
export async function compileRules(
  specs: readonly RuleSpec[],
  root: string,
  notify: Notify = () => {},
): Promise<ConfiguredRule[]> {
  const asksGit = specs.some((spec) => spec.gitignored !== undefined)
  const isIgnored = asksGit ? (await import('./gitignored.js')).gitignoredTest(root, notify) : undefined
  const asksCatalogue = specs.some((spec) => spec.rebuildable !== undefined)
  const rebuildableOf = asksCatalogue ? (await import('./rebuildable.js')).rebuildableTest(notify) : undefined
  return Promise.all(
    specs.map(async (spec): Promise<ConfiguredRule> => {
      const nameTests = await nameTestsOf(spec, root)
      const tests = [...nameTests, ...(await furtherTestsOf(spec, root, isIgnored, rebuildableOf))]
      const answer = answerOf(spec)
      const description = describe(spec)
      return {
        spec,
        rebuildable: spec.rebuildable ? rebuildableOf : undefined,
        isSteady: tests.length > nameTests.length ? steadinessOf(spec, nameTests, rebuildableOf) : undefined,
        name: spec.name ?? description,
        description,
        onlyFor: spec.onlyFor,
        matches: (item) => tests.every((test) => test(item)),
        action: () => answer,
      }
    }),
  )
}
