// Drives three machines and two labels through a generated order of events, beside the oracle.
import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {createRequire, syncBuiltinESMExports} from 'node:module'
import {tmpdir} from 'node:os'
import {dirname, join} from 'node:path'
import {generateIdentity} from 'age-encryption'
import fc from 'fast-check'
import {vi} from 'vitest'
import {stringify} from 'yaml'
import {openDestination} from '../../src/destinations/open.js'
import {sourcePathOf} from '../../src/mappings/roots.js'
import {undo} from '../../src/operations/undo.js'
import {lstatIfPresent, namesIn, removeTree} from '../../src/system/disk.js'
import {sha256Of} from '../../src/system/ids.js'
import {osPath} from '../../src/system/names.js'
import {replaceEnvironment} from './environment.js'
import {type Files, Oracle} from './history-oracle.js'
import {projectRoot} from './world.js'

const PATHS = ['notes/a', 'notes/b', 'notes/sub/c', 'notes/sub', 'docs/d', 'docs/e', '.rc']
const LABELS = ['one', 'two']
const DAY_MS = 86_400_000
const KEY = await generateIdentity()

const machine = fc.constantFrom('A', 'A', 'B', 'B', 'C')
const labels = fc.constantFrom(LABELS, LABELS, ['one'], ['two'])
/** The number of changes to the disk after which the process dies. */
const killedAfter = fc
  .option(fc.integer({min: 0, max: 60}), {nil: undefined, freq: 2})
  .chain((at) => fc.constantFrom(at, undefined))
const event = (weight, kind, more = {}) => ({weight, arbitrary: fc.record({kind: fc.constant(kind), machine, ...more})})

const events = fc.oneof(
  event(5, 'edit', {
    path: fc.constantFrom(...PATHS),
    to: fc.constantFrom('file', 'file', 'file', 'link', 'nothing', 'nothing'),
  }),
  event(7, 'backup', {labels, killedAfter, flag: fc.constantFrom(...Array(10).fill(undefined), 'adopt', 'allowEmpty')}),
  event(5, 'restore', {
    labels,
    killedAfter,
    glob: fc.constantFrom(undefined, undefined, undefined, 'a', 'sub'),
    flag: fc.constantFrom(undefined, undefined, 'overwrite', 'keepExisting'),
  }),
  event(2, 'undo', {killedAfter}),
  event(1, 'configure', {change: fc.constantFrom('rename', 'exclude', 'unmap')}),
  event(1, 'sync', {label: fc.constantFrom(...LABELS)}),
  event(1, 'clock', {days: fc.constantFrom(-400, -1, 0, 40, 400)}),
  event(1, 'lose', {what: fc.constantFrom('', 'ledger', 'machine-id', 'undo')}),
  event(1, 'clone', {from: machine}),
)

const kind = fc.constantFrom('mirror', 'mirror', 'mirror', 'zip', 'zip', 'vault')
const history = fc.record({
  kinds: fc.tuple(kind, kind),
  events: fc.array(events, {minLength: 4, maxLength: 14, size: 'max'}),
})

const libraryIn = (root) => createRequire(import.meta.url)(join(root, 'dist/index.js'))

/** The library has no undo, so that is taken from the source. */
export const todaysProgram = () => ({...libraryIn(projectRoot), undo: () => undo(undefined)})

export function releasedProgram({root, bin}) {
  return {...libraryIn(root), undo: async () => ({exitCode: spawnSync(process.execPath, [bin, 'undo']).status})}
}

const CHANGING = [
  'renameSync',
  'unlinkSync',
  'rmSync',
  'rmdirSync',
  'mkdirSync',
  'writeSync',
  'writeFileSync',
  'appendFileSync',
  'symlinkSync',
  'linkSync',
  'copyFileSync',
]
const CHANGING_LATER = ['rename', 'unlink', 'rm', 'rmdir', 'mkdir', 'writeFile', 'link']

/** From the given call on, nothing changes the disk any more, not even the clearing up. That is what a kill leaves. */
async function dyingAfter(calls, work) {
  let left = calls
  const originals = [...CHANGING.map((name) => [fs, name]), ...CHANGING_LATER.map((name) => [fs.promises, name])].map(
    ([owner, name]) => [owner, name, owner[name]],
  )
  for (const [owner, name, original] of calls === undefined ? [] : originals) {
    const live = (...args) => {
      if (left-- <= 0) throw new Error('killed')
      return original(...args)
    }
    owner[name] = owner === fs ? live : async (...args) => live(...args)
  }
  syncBuiltinESMExports()
  const result = await work().catch((error) => {
    // Having nothing to undo, or no backup yet, is an answer.
    if (!(left < 0) && !error.exitCode) throw error
  })
  for (const [owner, name, original] of originals) owner[name] = original
  syncBuiltinESMExports()
  return left < 0 ? undefined : result
}

function pathsIn(root, folder = '') {
  return namesIn(join(root, folder)).flatMap((name) =>
    lstatIfPresent(join(root, folder, name)).isDirectory() ? pathsIn(root, join(folder, name)) : join(folder, name),
  )
}

/** Adds what `to` lacks. Not `fs.cpSync`, which cannot name what a killed probe of names leaves behind. */
function copyInto(from, to) {
  const stats = lstatIfPresent(from)
  if (stats?.isDirectory()) {
    fs.mkdirSync(osPath(to), {recursive: true})
    for (const name of namesIn(from)) copyInto(join(from, name), join(to, name))
  } else if (stats && !lstatIfPresent(to)) {
    if (stats.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(osPath(from)), osPath(to))
    else fs.copyFileSync(osPath(from), osPath(to))
    fs.lutimesSync(osPath(to), stats.atime, stats.mtime)
  }
}

function copyTree(from, to) {
  removeTree(to)
  copyInto(from, to)
}

/** The machines, the YAML file and the destinations of one history. */
class Household {
  readonly oracle = new Oracle()
  readonly settings = {rename: false, exclude: false, unmap: false}
  readonly clocks = {A: 0, B: 0, C: 0}
  /** The labels whose last backup is still on its way. */
  readonly syncing = new Set()
  /** What each label's latest backup holds, until something may have changed that. */
  readonly backups = new Map()
  edits = 0

  constructor(
    readonly root,
    readonly kinds,
    readonly program,
    readonly willSync: boolean,
  ) {
    fs.writeFileSync(this.at('key'), KEY)
    for (const path of ['notes/a', 'notes/b', 'notes/sub/c', 'docs/d', '.rc'])
      this.edit({machine: 'A', path, to: 'file'})
    for (const path of ['notes/a', 'docs/e', '.rc']) this.edit({machine: 'B', path, to: 'file'})
    fs.mkdirSync(this.at('C'))
    this.configure({})
  }

  at = (...parts) => join(this.root, ...parts)
  takes = (path) => !(this.settings.exclude && path === 'notes/b') && !(this.settings.unmap && path.startsWith('docs/'))

  destinationOf(name) {
    const kind = this.kinds[LABELS.indexOf(name)]
    return kind === 'zip'
      ? {type: 'zip', path: this.at(name, 'all.zip')}
      : {type: 'folder', path: this.at(name), encrypt: kind === 'vault'}
  }

  become(name) {
    replaceEnvironment({
      HOME: this.at(name),
      XDG_STATE_HOME: this.at(`${name}.state`),
      COMPUTER_REFRESH_KEY_FILE: this.at('key'),
    })
    vi.setSystemTime(vi.getRealSystemTime() + this.clocks[name])
  }

  home(name): Files {
    const versionOf = (path) =>
      lstatIfPresent(path).isSymbolicLink() ? fs.readlinkSync(path) : sha256Of(fs.readFileSync(path)).slice(0, 8)
    return new Map(
      pathsIn(this.at(name)).flatMap((path) => (PATHS.includes(path) ? [[path, versionOf(this.at(name, path))]] : [])),
    )
  }

  /** As a machine that has never seen it reads the latest backup. */
  async latest(name): Promise<Files> {
    if (!this.backups.has(name)) this.backups.set(name, await this.read(name))
    return this.backups.get(name)
  }

  async read(name): Promise<Files> {
    removeTree(this.at('reader.state'))
    this.clocks.reader = 0
    this.become('reader')
    const spec = {limit: 0, ...this.destinationOf(name)}
    const destination = await openDestination(spec, {label: name, keepDays: 30, notify() {}})
    const entries = (await destination.read().finally(() => destination.close()))?.manifest.entries ?? []
    // What a killed restore left in a home is saved like any file, and `home` does not look at it either.
    const leaves = entries.filter(({type, path}) => type !== 'directory' && !path.endsWith('.tmp'))
    return new Map(
      leaves.map((entry) => [
        sourcePathOf(entry).slice(this.at('reader').length + 1),
        entry.target ?? entry.sha256.slice(0, 8),
      ]),
    )
  }

  /** Tells the oracle what `work` did to a home. */
  async changing(name, onPurpose, work) {
    const before = this.home(name)
    const result = await work()
    this.oracle.homeChanged(name, before, this.home(name), onPurpose)
    return result
  }

  async run({machine: name, killedAfter}, work) {
    this.become(name)
    const result = await dyingAfter(killedAfter, work)
    // A killed run's locks would be seen to be dead, but here its process lives on.
    const locks = result ? [] : pathsIn(this.root).filter((path) => /(^|\/)locks\/|\.refresh-lock/.test(path))
    for (const path of locks) removeTree(this.at(path))
    return result
  }

  edit({machine: name, path, to}) {
    const [before, target] = [this.home(name), this.at(name, path)]
    if (lstatIfPresent(dirname(target))?.isDirectory() === false) removeTree(dirname(target))
    removeTree(target)
    fs.mkdirSync(dirname(target), {recursive: true})
    const time = 1_700_000_000 + ++this.edits
    if (to === 'link') fs.symlinkSync(`target-${this.edits}`, target)
    if (to === 'file') fs.writeFileSync(target, `version ${this.edits}`)
    if (to !== 'nothing') fs.lutimesSync(target, time, time)
    this.oracle.homeChanged(name, before, this.home(name), true)
  }

  configure({change}) {
    if (change) this.settings[change] = !this.settings[change]
    const {rename, exclude, unmap} = this.settings
    const mappings = [
      {from: '~/notes', to: rename ? 'papers/notes' : 'notes', optional: true, ...(exclude && {exclude: ['b']})},
      ...(unmap ? [] : [{from: '~/docs', to: 'docs', optional: true}]),
      {from: '~', to: 'home', files: ['.rc'], optional: true},
    ]

    const config = Object.fromEntries(LABELS.map((name) => [name, {destination: this.destinationOf(name), mappings}]))
    fs.writeFileSync(this.at('refresh.yml'), stringify(config, {aliasDuplicateObjects: false}))
  }

  async backup(step) {
    const {machine: name, labels: chosen, flag} = step
    for (const label of chosen) {
      const before = await this.latest(label)
      if (this.willSync && !this.syncing.has(label)) copyTree(this.at(label), this.at(`${label}.earlier`))
      const result = await this.run(step, () =>
        this.program.backup(this.at('refresh.yml'), {labels: [label], ...(flag && {[flag]: true})}),
      )
      this.backups.delete(label)
      const outcome = {isClean: result?.exitCode === 0, hasNotices: result?.labels[0].notices.length > 0}
      const [here, after] = [this.home(name), await this.latest(label)]
      this.oracle.checkBackup({machine: name, here, before, after, takes: this.takes, isForced: Boolean(flag), outcome})
    }
  }

  async restore(step) {
    const {machine: name, labels: chosen, glob, flag} = step
    const options = {labels: chosen, globs: glob && [glob], ...(flag && {[flag]: true})}
    const result = await this.changing(name, true, () =>
      this.run(step, () => this.program.restore(this.at('refresh.yml'), options)),
    )
    if (result?.exitCode !== 0 || glob || flag === 'keepExisting') return
    const backups = []
    for (const label of chosen) backups.push(await this.latest(label))
    this.oracle.checkRestore({here: this.home(name), backups, takes: this.takes})
  }

  undo(step) {
    return this.changing(step.machine, false, () => this.run(step, this.program.undo))
  }

  /** The first time, the last backup has not arrived yet. The second time it does, beside whatever was written meanwhile. */
  sync({label}) {
    this.backups.delete(label)
    const [now, late] = [this.at(label), this.at(`${label}.late`)]
    if (!this.syncing.delete(label)) {
      if (pathsIn(this.at(`${label}.earlier`)).length === 0) return
      this.syncing.add(label)
      copyTree(now, late)
      return copyTree(this.at(`${label}.earlier`), now)
    }
    if (this.kinds[LABELS.indexOf(label)] === 'vault') copyInto(late, now)
    else copyTree(late, now)
  }

  clock({machine: name, days}) {
    this.clocks[name] = days * DAY_MS
  }

  lose({machine: name, what}) {
    removeTree(this.at(`${name}.state/computer-refresh`, what))
  }

  clone({machine: name, from}) {
    if (name === from) return
    for (const suffix of ['', '.state']) copyTree(this.at(from + suffix), this.at(name + suffix))
    // A journal names the paths of the home that it was written in.
    this.lose({machine: name, what: 'undo'})
    this.oracle.homeCopied(from, name)
  }
}

/** Every history starts with a backup of A, and ends with one of the machine that acted last. */
async function play({kinds, events: steps}, scratch, program) {
  const [environment, root] = [{...process.env}, fs.mkdtempSync(join(scratch, 'history-'))]
  const backupOf = (name) => ({kind: 'backup', machine: name, labels: LABELS})
  vi.useFakeTimers({toFake: ['Date'], shouldAdvanceTime: true})
  try {
    const household = new Household(
      root,
      kinds,
      program,
      steps.some(({kind}) => kind === 'sync'),
    )
    for (const step of [backupOf('A'), ...steps, backupOf(steps.at(-1).machine)]) await household[step.kind](step)
  } finally {
    vi.useRealTimers()
    replaceEnvironment(environment)
    removeTree(root)
  }
}

/** `options` are fast-check's. */
export function checkHistories(program, options) {
  // In memory where that can be had, since most of the time would go to flushing.
  const scratch = fs.existsSync('/dev/shm') ? '/dev/shm' : fs.realpathSync(tmpdir())
  return fc.assert(
    fc.asyncProperty(history, (each) => play(each, scratch, program)),
    options,
  )
}
