// A backup trusts stamps: of files, of folders and of the manifest. It must find exactly what a look at everything finds.

import fs from 'node:fs'
import {dirname} from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import fc from 'fast-check'
import {expect, onTestFinished, test, vi} from 'vitest'
import {backup, restore} from '../../src/index.js'
import {toAttributes} from '../../src/system/attribute-set.js'
import {writeAttributes} from '../../src/system/attributes.js'
import {lstatIfPresent, removeTree} from '../../src/system/disk.js'
import {ASIDE_FILES} from '../../src/system/threads.js'
import {MANIFEST, tamper, twoLaptops} from '../support/laptops.js'
import {filesIn} from '../support/tree.js'
import {vaultWorld} from '../support/vault.js'

/** Longer than a tick of the file system's clock, after which a stamp is remembered. */
const settle = () => sleep(30)

/** Each of these looks beyond a name, so a folder that has not changed can get another verdict. */
const RULES = [
  {contains: '.skip', action: 'exclude'},
  {'larger-than': '100B', action: 'exclude'},
  {rebuildable: true, action: 'exclude'},
  {glob: '*.log', action: 'exclude'},
]
const FOLDERS = ['', 'a/', 'a/b/', 'a.b/', 'node_modules/', 'a/node_modules/x/']
const NAMES = ['one', 'two', 'b', 'x.log', '.skip', 'package.json']
const place = fc.tuple(fc.constantFrom(...FOLDERS), fc.constantFrom(...NAMES)).map(([folder, name]) => folder + name)

const keepingTime = (path, change) => {
  const {atime, mtime} = fs.lstatSync(path)
  change()
  fs.lutimesSync(path, atime, mtime)
}

const CHANGES = {
  write: (path, _, text) => fs.writeFileSync(path, text),
  grow: (path) => fs.appendFileSync(path, 'x'.repeat(60)),
  'edit in secret': (path, _, text) =>
    keepingTime(path, () => fs.writeFileSync(path, Buffer.alloc(fs.statSync(path).size, text))),
  'add in secret': (path, _, text) => keepingTime(dirname(path), () => fs.writeFileSync(path, text)),
  'remove in secret': (path) => keepingTime(dirname(path), () => removeTree(path)),
  'remove the folder': (path) =>
    path.endsWith(`/data/${path.split('/').at(-1)}`) ? undefined : removeTree(dirname(path)),
  move: (path, other) => fs.renameSync(path, other),
  'move the folder': (path, other) => fs.renameSync(dirname(path), other),
  folder: (path) => fs.mkdirSync(path),
  link: (path, _, text) => fs.symlinkSync(text, path),
  'hard link': (path, other) => fs.linkSync(path, other),
  'tag the folder': (path, _, text) => writeAttributes(dirname(path), toAttributes([['user.tag', btoa(text)]])),
  tag: (path, _, text) => writeAttributes(path, toAttributes([['user.tag', btoa(text)]])),
  mode: (path) => fs.chmodSync(path, fs.statSync(path).mode ^ 0o040),
}

const step = fc.record({
  changes: fc.array(fc.tuple(fc.constantFrom(...Object.keys(CHANGES)), place, place, fc.constantFrom('p', 'q', 'rs')), {
    maxLength: 3,
  }),
  isHurried: fc.boolean(),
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

const run = async (machine, options = {}) => {
  const {labels} = await machine.within(() => backup(machine.world.path('refresh.yml'), {allowEmpty: true, ...options}))
  const [{changes, total, error}] = labels
  expect(error).toBeUndefined()
  return {changes, total}
}

async function checkHistory(old, steps) {
  for (const {changes, isHurried} of steps) {
    for (const each of changes) change(old.path('data'), each)
    if (!isHurried) await settle()
    const full = await run(old, {dryRun: true, checksum: true})
    expect(await run(old), JSON.stringify(changes)).toEqual(full)
  }
  const fresh = old.world.machine('fresh')
  expect((await fresh.within(() => restore(old.world.path('refresh.yml')))).exitCode).toBe(0)
  expect((await run(old, {dryRun: true, checksum: true})).changes).toEqual([])
}

const WORLDS = {mirror: async () => twoLaptops({rules: RULES}), vault: () => vaultWorld({label: {rules: RULES}})}
const START = Object.fromEntries(
  FOLDERS.flatMap((folder) => ['one', 'two'].map((name) => [`data/${folder}${name}`, name])),
)

test.for(Object.keys(WORLDS).flatMap((kind) => [1, 2, 3].map((seed) => [kind, seed])))(
  'a backup to a %s finds the changes that a full scan finds (seed %i)',
  async ([kind, seed]) => {
    const {old} = await WORLDS[kind]()
    await checkHistory(old.write(START), fc.sample(step, {seed, numRuns: 60}))
  },
)

/** With a worker, and with the mirror's own folders remembered. */
async function largeMirror() {
  const laptops = twoLaptops({rules: RULES})
  const many = Array.from({length: ASIDE_FILES}, (_, index) => [
    `data/${index % 2 ? 'A' : 'z'}${index % 50}/${index}`,
    'x',
  ])
  laptops.old.write({...START, ...Object.fromEntries(many)})
  for (const _ of [1, 2]) await settle().then(() => run(laptops.old))
  return laptops
}

test('so does a large one, which also misses no copy that has gone from the mirror', async () => {
  const {world, old} = await largeMirror()
  keepingTime(world.path('bk/data/z0'), () => fs.rmSync(world.path('bk/data/z0/50')))
  fs.writeFileSync(old.path('data/z2/52'), 'y')
  expect((await run(old)).changes.map(({change, path}) => `${change} ${path}`).sort()).toEqual([
    'changed data/z2/52',
    'lost data/z0/50',
  ])
  await checkHistory(old, fc.sample(step, {seed: 4, numRuns: 5}))
})

test('with nothing changed, no folder of the source is listed, and no line of the manifest is needed', async () => {
  const {world, old} = twoLaptops()
  old.write(Object.fromEntries(Array.from({length: 1000}, (_, index) => [`data/${index % 5}/${index}`, 'x'])))
  for (const _ of [1, 2]) await settle().then(() => run(old))
  onTestFinished(() => void vi.restoreAllMocks())
  const [listed, parsed] = [vi.spyOn(fs, 'readdirSync'), vi.spyOn(JSON, 'parse')]
  const lastLine = world.read(MANIFEST).trim().split('\n').at(-1)
  const looks = async (options) => {
    for (const spy of [listed, parsed]) spy.mockClear()
    expect((await run(old, options)).changes).toEqual([])
    return [
      listed.mock.calls.some(([path]) => `${path}`.startsWith(old.path('data/'))),
      parsed.mock.calls.some(([text]) => text.includes(lastLine)),
    ]
  }
  expect(await looks({})).toEqual([false, false])
  expect(await looks({checksum: true})).toEqual([true, true])

  // The same id does not pass for the same manifest.
  tamper(world, (entries) => entries.pop())
  expect((await run(old)).changes).toMatchObject([{change: 'new', path: JSON.parse(lastLine).path}])
})

test('damaged memory and a damaged ledger cost only time', async () => {
  const {old} = twoLaptops()
  old.write(START)
  for (const _ of [1, 2]) await settle().then(() => run(old))
  const files = filesIn(old.state)
    .filter((path) => /ledger$|memory\//.test(path))
    .map((path) => `${old.state}/${path}`)
  for (const path of files) fs.writeFileSync(path, fs.readFileSync(path, 'latin1').replaceAll('two', 'twx'), 'latin1')
  expect([files.length, (await run(old)).changes]).toEqual([2, []])
})
