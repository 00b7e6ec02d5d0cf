// A backup trusts stamps: of files, of folders and of the manifest. It must find exactly what a look at everything finds.

import fs from 'node:fs'
import fc from 'fast-check'
import {expect, onTestFinished, test, vi} from 'vitest'
import {ASIDE_FILES} from '../../src/system/threads.js'
import {DATA, MANIFEST, tamper, twoLaptops} from '../support/laptops.js'
import {filesIn} from '../support/tree.js'
import {CHANGES, checkHistory, FOLDERS, REST, RULES, run, START, settle, twins, writing} from '../support/twins.js'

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
const NAMES = ['one', 'two', 'b', 'x.log', 'x.tmp', 'x.o', '.skip', 'package.json', 'CACHEDIR.TAG', '.DS_Store']
const place = fc.tuple(fc.constantFrom(...FOLDERS), fc.constantFrom(...NAMES)).map(([folder, name]) => folder + name)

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

const SEEDS = Array.from({length: Number(process.env.FAST_PATH_SEEDS ?? 3)}, (_, index) => index + 1)

test.for(['mirror', 'vault'].flatMap((kind) => SEEDS.map((seed) => [kind, seed])))(
  'a backup to a %s says and stores just what one that reads everything does (seed %i)',
  async ([kind, seed]) => {
    const steps = fc.sample(step, {seed: kind === 'vault' ? -seed : seed, numRuns: kind === 'vault' ? 50 : 100})
    expect(await checkHistory(await twins(kind), steps)).toBeGreaterThan(20)
  },
)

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
