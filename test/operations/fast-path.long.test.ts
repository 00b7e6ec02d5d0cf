// A backup trusts stamps: of files, of folders and of the manifest. It must find exactly what a look at everything finds.

import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import {dirname} from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import fc from 'fast-check'
import {expect, onTestFinished, test, vi} from 'vitest'
import {stringify} from 'yaml'
import {openDestination} from '../../src/destinations/open.js'
import {backup, loadConfig} from '../../src/index.js'
import {withChanges} from '../../src/manifest/file-row.js'
import {Folding} from '../../src/operations/shared/backup-plan/folding.js'
import {verify} from '../../src/operations/verify/verify.js'
import {toAttributes} from '../../src/system/attribute-set.js'
import {writeAttributes} from '../../src/system/attributes.js'
import {lstatIfPresent, removeTree} from '../../src/system/disk.js'
import {ASIDE_FILES} from '../../src/system/threads.js'
import {DATA, MANIFEST, tamper, twoLaptops} from '../support/laptops.js'
import {filesIn} from '../support/tree.js'
import {vaultWorld} from '../support/vault.js'

/** Longer than a tick of the file system's clock, after which a stamp is remembered. */
const settle = () => sleep(30)

/** All but the last look beyond a name, so a folder that has not changed can get another verdict. */
const RULES = [
  {contains: '.skip', action: 'exclude'},
  {'larger-than': '100B', action: 'exclude'},
  {rebuildable: true, action: 'exclude'},
  {glob: '*.tmp', shell: 'test -e ~/no-tmp', action: 'exclude'},
  {glob: '*.log', action: 'exclude'},
]
const LABELS = [
  {rules: RULES},
  {rules: RULES.slice(0, -1)},
  {rules: RULES.slice(-1)},
  {rules: [{glob: '*.o', rebuildable: true, action: 'exclude'}]},
  {mappings: [{...DATA, exclude: ['c']}]},
  {
    mappings: [
      {...DATA, exclude: ['*.log']},
      {...DATA, files: ['a/b/x.log'], optional: true},
    ],
  },
  {mappings: [{...DATA, files: ['a', 'a.b', 'a/b/x.log'], exclude: ['*.log'], optional: true}]},
  {mappings: [{...DATA, 'drop-empty-dirs': true}]},
  {mappings: [{...DATA, to: 'moved'}]},
  {'app-config': {...DATA, to: 'plucked', files: {include: ['one']}}},
]
const FOLDERS = [
  '',
  'a/',
  'a/b/',
  'a/b/c/',
  'a.b/',
  'a.b/c/',
  'a.b/c/d/',
  'z/node_modules/',
  'z/node_modules/x/',
  'z/',
  'z/y/',
]
const NAMES = ['one', 'two', 'b', 'x.log', 'x.tmp', 'x.o', '.skip', 'package.json', 'CACHEDIR.TAG', '.DS_Store']
const place = fc.tuple(fc.constantFrom(...FOLDERS), fc.constantFrom(...NAMES)).map(([folder, name]) => folder + name)

const keepingTime = (path, change) => {
  const {atime, mtime} = fs.lstatSync(path)
  change()
  fs.lutimesSync(path, atime, mtime)
}

const toggle = (path) => (fs.existsSync(path) ? fs.rmSync(path) : fs.writeFileSync(path, ''))

const CHANGES = {
  write: (path, _, text) => fs.writeFileSync(path, text),
  grow: (path) => fs.appendFileSync(path, 'x'.repeat(110)),
  'edit in secret': (path, _, text) =>
    keepingTime(path, () => fs.writeFileSync(path, Buffer.alloc(fs.statSync(path).size, text))),
  'add in secret': (path, _, text) => keepingTime(dirname(path), () => fs.writeFileSync(path, text)),
  'remove in secret': (path) => keepingTime(dirname(path), () => removeTree(path)),
  'remove the folder': (path) => (dirname(path).endsWith('/data') ? undefined : removeTree(dirname(path))),
  'touch the folder': (path) => fs.utimesSync(dirname(path), new Date(), new Date()),
  move: (path, other) => fs.renameSync(path, other),
  'move the folder': (path, other) => fs.renameSync(dirname(path), other),
  folder: (path) => fs.mkdirSync(path),
  link: (path, other) => fs.symlinkSync(other, path),
  'hard link': (path, other) => fs.linkSync(path, other),
  fifo: (path) => fs.existsSync(`${path}.pipe`) || execFileSync('mkfifo', [`${path}.pipe`]),
  'mark as a cache': (path) =>
    fs.writeFileSync(`${dirname(path)}/CACHEDIR.TAG`, 'Signature: 8a477f597d28d172789f06886806bc55'),
  'tag the folder': (path, _, text) => writeAttributes(dirname(path), toAttributes([['user.tag', btoa(text)]])),
  tag: (path, _, text) => writeAttributes(path, toAttributes([['user.tag', btoa(text)]])),
  mode: (path) => fs.chmodSync(path, fs.statSync(path).mode ^ 0o040),
}

const seldom = (arbitrary) => fc.oneof({arbitrary, weight: 1}, {arbitrary: fc.constant(undefined), weight: 7})

const step = fc.record({
  changes: fc.array(fc.tuple(fc.constantFrom(...Object.keys(CHANGES)), place, place, fc.constantFrom('p', 'q', 'rs')), {
    maxLength: 2,
  }),
  label: seldom(fc.constantFrom(...LABELS)),
  sections: seldom(fc.constantFrom(['app-config'], ['mappings'])),
  lostCopy: seldom(place),
  flipsShell: seldom(fc.constant(true)),
  isHurried: seldom(fc.constant(true)),
  allowEmpty: fc.boolean(),
  /** Sooner or later no folder would be plain. */
  startsAfresh: seldom(fc.constantFrom(...FOLDERS.slice(1))),
})

function change(root, [name, path, other, text]) {
  try {
    fs.mkdirSync(dirname(`${root}/${path}`), {recursive: true})
    if (!lstatIfPresent(`${root}/${path}`)?.isSymbolicLink() || /move/.test(name))
      CHANGES[name](`${root}/${path}`, `${root}/${other}`, text)
  } catch (error) {
    // Many of them do not apply to what is there.
    if (!error.syscall) throw error
  }
}

const START = Object.fromEntries(
  FOLDERS.flatMap((folder) => ['one', 'two'].map((name) => [`data/${folder}${name}`, name])),
)

const run = async (machine, options = {}, file = 'refresh.yml') => {
  const {labels} = await machine.within(() => backup(machine.world.path(file), options))
  const [{changes, total, notices, error}] = labels
  expect(error).toBeUndefined()
  return {changes, total, notices}
}

/** One of two backups of the same home. */
class Twin {
  constructor(
    readonly machine,
    readonly name,
    readonly destination,
    readonly options,
  ) {
    this.file = `${name}/refresh.yml`
    this.configure(LABELS[0])
  }

  configure(label) {
    this.machine.world.write({
      [this.file]: stringify({main: {destination: this.destination, mappings: [DATA], ...label}}),
    })
  }

  loseCopy(path) {
    const copy = this.machine.world.path(this.name, 'bk/data', path)
    if (lstatIfPresent(copy)?.isFile()) keepingTime(dirname(copy), () => fs.rmSync(copy))
  }

  /** What it said, and what it then holds. */
  async backUp(options) {
    const said = await run(this.machine, {...options, ...this.options}, this.file)
    const entries = await this.machine.within(async () => {
      const {labels} = await loadConfig(this.machine.world.path(this.file))
      const destination = await openDestination(labels[0].destination, {label: 'main', keepDays: 1, notify() {}})
      const latest = await destination.read().finally(() => destination.close())
      return latest?.manifest.entries.map((entry) => withChanges(entry, {hardLink: entry.hardLink && true}))
    })
    return JSON.parse(JSON.stringify({...said, entries}).replaceAll(`/${this.name}/`, '/twin/'))
  }
}

async function twins(kind) {
  const {old} = kind === 'vault' ? await vaultWorld() : twoLaptops()
  const destination = kind === 'vault' ? {type: 'folder', path: 'vault', encrypt: true} : './bk'
  old.write(START)
  return [new Twin(old, 'quick', destination, {}), new Twin(old, 'thorough', destination, {checksum: true})]
}

/** Gives how many folders the quick twin stayed out of. */
async function checkHistory([quick, thorough], steps) {
  const {machine} = quick
  const asked = vi.spyOn(Folding.prototype, 'fold')
  onTestFinished(() => void vi.restoreAllMocks())
  for (const each of steps) {
    const {changes, label, sections, lostCopy, flipsShell, isHurried, allowEmpty, startsAfresh} = each
    if (startsAfresh) {
      for (const name of ['a', 'a.b', 'z'].filter((top) => startsAfresh.startsWith(`${top}/`))) {
        removeTree(machine.path('data', name))
        machine.write(Object.fromEntries(Object.entries(START).filter(([path]) => path.startsWith(`data/${name}/`))))
      }
    }
    for (const one of changes) change(machine.path('data'), one)
    if (flipsShell) toggle(machine.path('no-tmp'))
    for (const twin of [quick, thorough]) {
      if (label) twin.configure(label)
      if (lostCopy) twin.loseCopy(lostCopy)
    }
    if (!isHurried) await settle()
    const options = {sections, allowEmpty}
    expect(await quick.backUp(options), JSON.stringify(each)).toEqual(await thorough.backUp(options))
  }
  const check = ({file}) => machine.within(async () => (await verify(machine.world.path(file))).exitCode)
  expect(await check(quick)).toBe(await check(thorough))
  return asked.mock.results.filter(({value}) => value).length
}

const SEEDS = Array.from({length: Number(process.env.FAST_PATH_SEEDS ?? 3)}, (_, index) => index + 1)

test.for(['mirror', 'vault'].flatMap((kind) => SEEDS.map((seed) => [kind, seed])))(
  'a backup to a %s says and stores just what one that reads everything does (seed %i)',
  async ([kind, seed]) => {
    const steps = fc.sample(step, {seed: kind === 'vault' ? -seed : seed, numRuns: kind === 'vault' ? 50 : 100})
    expect(await checkHistory(await twins(kind), steps)).toBeGreaterThan(20)
  },
)

const REST = {changes: [], allowEmpty: false}
const rested = (...steps) => [REST, REST, ...steps.flatMap((each) => [{...REST, ...each}, REST])]
const writing = (path, text = 'p') => ['write', path, '', text]

test.for(
  Object.entries({
    'a file that was too large shrinks': [{changes: [['grow', 'z/y/one']]}, {changes: [writing('z/y/one')]}],
    'a left-out folder loses its mark': [
      {changes: [writing('a/b/c/.skip')]},
      {changes: [['remove in secret', 'a/b/c/.skip']]},
    ],
    'a shell test changes its mind': [{changes: [writing('z/y/x.tmp')]}, {flipsShell: true}, {flipsShell: true}],
    'evidence turns up beside a folder': [
      {changes: [writing('z/package.json')]},
      {changes: [['remove in secret', 'z/package.json']]},
    ],
    'a folder above becomes a cache': [
      {label: LABELS[3], changes: [writing('a.b/c/d/x.o')]},
      {changes: [['mark as a cache', 'a.b/x']]},
    ],
    'a warning is due in every backup': [
      {changes: [['fifo', 'z/y/x']]},
      {label: LABELS[6], changes: [writing('a/b/x.log')]},
    ],
    'a second mapping goes': [
      {label: LABELS[5], changes: [writing('a/b/x.log')]},
      {label: {mappings: [LABELS[5].mappings[0]]}},
    ],
    'an empty folder fills': [{label: LABELS[7], changes: [['folder', 'z/y/b']]}, {changes: [writing('z/y/b/one')]}],
    'a link leads into an untouched folder': [{changes: [['link', 'b', 'z/y/one']]}],
    'a folder gets only a new time': [{changes: [['touch the folder', 'z/y/one']]}, {changes: [writing('one')]}],
    'a copy is lost': [{lostCopy: 'z/y/one'}],
    'all but one folder goes': [
      {changes: ['a/x', 'a.b/x', 'z/node_modules/x'].map((path) => ['remove the folder', path])},
    ],
  }),
)('and so it does when %s', async ([, steps]) => {
  expect(await checkHistory(await twins('mirror'), rested(...steps))).toBeGreaterThan(0)
})

test('and so does a large one, which has a worker and remembers the folders of the mirror', async () => {
  const pair = await twins('mirror')
  const many = Array.from({length: ASIDE_FILES}, (_, index) => [
    `data/${index % 2 ? 'A' : 'y'}${index % 50}/${index}`,
    'x',
  ])
  pair[0].machine.write(Object.fromEntries(many))
  const steps = [REST, REST, {...REST, lostCopy: 'y0/50', changes: [writing('y2/52')]}]
  expect(await checkHistory(pair, [...steps, ...fc.sample(step, {seed: 4, numRuns: 3})])).toBeGreaterThan(90)
})

test('a backup lists only the folders that lead to a change, and needs no line of the manifest', async () => {
  const {world, old} = twoLaptops()
  old.write(Object.fromEntries(Array.from({length: 1000}, (_, index) => [`data/${index % 5}/${index}`, 'x'])))
  old.write({'data/.first': 'x'})
  await settle().then(() => run(old))
  onTestFinished(() => void vi.restoreAllMocks())
  const [listed, parsed] = [vi.spyOn(fs, 'readdirSync'), vi.spyOn(JSON, 'parse')]
  const lastLine = world.read(MANIFEST).trim().split('\n').at(-1)
  const looks = async (options) => {
    for (const spy of [listed, parsed]) spy.mockClear()
    const {changes} = await run(old, options)
    return {
      changes: changes.length,
      listed: listed.mock.calls.flatMap(([path]) => `${path}`.split(old.path('data/'))[1] ?? []),
      isParsed: parsed.mock.calls.some(([text]) => text.includes(lastLine)),
    }
  }
  expect(await looks({})).toEqual({changes: 0, listed: [], isParsed: false})
  fs.writeFileSync(old.path('data/2/2'), 'y')
  expect(await looks({})).toEqual({changes: 1, listed: ['2'], isParsed: false})
  expect(await looks({checksum: true})).toEqual({changes: 0, listed: [...'01234'], isParsed: true})

  // The same id does not pass for the same manifest.
  tamper(world, (entries) => entries.pop())
  expect((await run(old)).changes).toMatchObject([{change: 'new', path: JSON.parse(lastLine).path}])
})

test('a damaged ledger costs only time', async () => {
  const {old} = twoLaptops()
  old.write(START)
  await settle().then(() => run(old))
  const [ledger] = filesIn(old.state).filter((path) => path.endsWith('/ledger'))
  const path = `${old.state}/${ledger}`
  fs.writeFileSync(path, fs.readFileSync(path, 'latin1').replaceAll('two', 'twx'), 'latin1')
  expect((await run(old)).changes).toEqual([])
})
