// What a mirror and a zip keep through wrong clocks, full drives, late syncs and renamed labels.
import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {openDestination} from '../../src/destinations/open.js'
import {DESTINATIONS} from '../support/destinations.js'
import {DATA, MANIFEST, twoLaptops} from '../support/laptops.js'
import {mountSmallDisk} from '../support/mounts.js'
import {exec, needsPrograms} from '../support/needs.js'
import {makeWorld} from '../support/world.js'

/** Options for a run whose clock is off by this many days. */
function inDays(world, days) {
  const script = `const Real = Date; const now = () => Real.now() + ${days} * 864e5
    globalThis.Date = class extends Real { static now = now; constructor(...given) { given.length ? super(...given) : super(now()) } }`
  return {env: {NODE_OPTIONS: `--require ${world.write({'clock.cjs': script}).path('clock.cjs')}`, TZ: noonZone()}}
}

/** No test runs across midnight there. */
function noonZone() {
  const behind = new Date().getUTCHours() - 12
  return `Etc/GMT${behind < 0 ? '' : '+'}${behind}`
}

async function setUp(kind, context, label = {}, world = makeWorld()) {
  const {spec} = await DESTINATIONS[kind](world, context)
  const onDisk = kind === 'zip' ? spec : {type: 'folder', path: world.path('drive/backup')}
  async function kept(name = 'main') {
    const destination = await openDestination(onDisk, {label: name, keepDays: 30, notify() {}})
    const copies = await destination.previousVersions()
    const texts = await Promise.all(copies.map(async (copy) => `${copy.place} ${await copy.read()}`))
    await destination.close()
    return texts.sort()
  }
  return {spec, kept, path: onDisk.path, ...twoLaptops({destination: spec, ...label}, world)}
}

/** Runs the command that a warning gives for stranded files, and gives their folder. */
async function fetchStranded(machine, stderr) {
  const words = /To get them: computer-refresh (.*)/.exec(stderr)[1].match(/'[^']*'|\S+/g)
  const args = words.map((word) => word.replace(/^'|'$/g, '').replace(/^~/, machine.root))
  await machine.ok(args)
  return args.at(-1).slice(machine.root.length + 1)
}

describe.each(['mirror', 'zip', 'mirror through rclone'])('%s', (kind) => {
  test('keeps the first and the last version of each day for keep-days, whatever the clock does', async (context) => {
    const {world, old, kept} = await setUp(kind, context)
    const backUp = (days, text) => old.write({'data/a': text}).ok(['backup'], inDays(world, days))
    await backUp(0, 'good')
    await backUp(-400, 'bad')
    await backUp(0, 'worse')
    await backUp(0, 'worst')
    expect(await kept()).toEqual(['data/a good', 'data/a worse'])
    await backUp(400, 'worst')
    await backUp(2, 'worst')
    await backUp(3, 'new')
    await backUp(31, 'new')
    expect(await kept()).toEqual(['data/a good', 'data/a worst'])
    await backUp(31, 'new')
    expect(await kept()).toEqual(['data/a worst'])
  })
})

describe.each(['mirror', 'zip'])('%s', (kind) => {
  test("expires nothing by another machine's fast clock", async (context) => {
    const {world, old, next, kept} = await setUp(kind, context)
    await old.write({'data/a': 'precious', 'data/b': 'b'}).ok(['backup'])
    await old.write({'data/a': null}).ok(['backup'])
    for (const command of ['restore', 'backup', 'backup', 'prune']) await next.ok([command], inDays(world, 400))
    expect(await kept()).toEqual(['data/a precious'])
    for (const command of ['prune', 'prune']) await next.ok([command], inDays(world, 431))
    expect(await kept()).toEqual([])
  })

  test('expires on a drive with no byte free, and then takes a backup', async (context) => {
    const world = makeWorld()
    mountSmallDisk(context, world, world.path('drive'), '4m')
    const {old, next, kept} = await setUp(kind, context, {}, world)
    await old.write({'data/keep': randomBytes(200_000), 'data/old': randomBytes(1_500_000)}).ok(['backup'])
    await old.write({'data/old': null}).ok(['backup'])
    expect(() => fs.writeFileSync(world.path('drive/filler'), Buffer.alloc(5 << 20))).toThrow(/ENOSPC/)
    old.write({'data/new': randomBytes(900_000)})
    expect((await old.exits(1, ['backup'], inDays(world, 31))).stderr).toMatch(/the next run\s+removes them/)
    expect(await kept()).toHaveLength(1)
    await old.ok(['backup'], inDays(world, 31))
    expect(await kept()).toEqual([])
    await next.ok(['restore'])
    expect(next.tree()).toEqual(old.tree())
  })

  test('with keep-days 0, drops what was deleted to make room for what is new', async (context) => {
    const world = makeWorld()
    mountSmallDisk(context, world, world.path('drive'), '2600k')
    const {old, next} = await setUp(kind, context, {'keep-days': 0}, world)
    await old.write({'data/keep': 'one', 'data/old': randomBytes(1_500_000)}).ok(['backup'])
    await old.write({'data/keep': 'two', 'data/old': null, 'data/new': randomBytes(1_500_000)}).ok(['backup'])
    await old.ok(['status'])
    await next.ok(['restore'])
    expect(next.tree()).toEqual(old.tree())
  })

  test("names the files of a sync service's conflicted copy, and gives a command that gets them", async (context) => {
    const {world, old, next, path} = await setUp(kind, context)
    await old.write({'data/a': 'one'}).ok(['backup'])
    await next.ok(['restore'])
    fs.cpSync(path, world.path('late'), {recursive: true})
    await old.write({'data/a': 'edited', 'data/thesis': 'thesis'}).ok(['backup'])
    fs.renameSync(path, world.path('first'))
    fs.renameSync(world.path('late'), path)
    await next.write({'data/b': 'b'}).ok(['backup'])
    const copies =
      kind === 'zip'
        ? {'': 'drive/backup-SAMS-PC.zip'}
        : {
            '/_refresh/labels/main/manifest.jsonl': 'drive/backup/_refresh/labels/main/manifest 2.jsonl',
            '/data/a': "drive/backup/data/a (sam's conflicted copy)",
            '/data/thesis': 'drive/backup/data/thesis',
          }
    for (const [from, to] of Object.entries(copies)) fs.copyFileSync(world.path('first') + from, world.path(to))
    await next.write({'data/thesis': 'another'}).ok(['backup'])
    const {stderr} = await next.ok(['verify'])
    expect(stderr).toMatch(/conflicting backup[\s\S]*data\/a,\s+data\/thesis/)
    const folder = await fetchStranded(next, stderr)
    expect(['a', 'thesis'].map((name) => next.read(`${folder}/data/${name}`))).toEqual(['edited', 'thesis'])
    await next.write({'data/a': 'edited', 'data/thesis': 'thesis'}).ok(['backup'])
    expect((await next.ok(['verify'])).stderr).not.toContain('conflicting')
  })
})

test("one label's keep-days never removes what another label retired", async (context) => {
  const {world, old, spec, kept} = await setUp('mirror', context)
  await old.write({'data/a': 'precious', 'data/b': 'b'}).ok(['backup'])
  await old.write({'data/a': null}).ok(['backup'])
  const brief = {destination: spec, 'keep-days': 0, mappings: [{...DATA, files: ['a']}]}
  world.config({main: {destination: spec, mappings: [DATA]}, brief})
  for (const text of ['two', 'three']) await old.write({'data/a': text}).ok(['backup', '--labels', 'brief'])
  expect([await kept(), await kept('brief')]).toEqual([['data/a precious'], []])
})

test("a manifest with git's conflict markers is read as two histories", async (context) => {
  needsPrograms(context, 'git')
  const {world, old, next} = twoLaptops()
  const git = (...args) =>
    exec('git', ['-C', world.path('bk'), '-c', 'user.name=a', '-c', 'user.email=a@b', ...args], {env: old.env})
  const backUp = async (machine) => {
    await machine.ok(['backup'])
    git('add', '.')
    git('commit', '-m', 'backup')
  }
  world.write({'bk/': {}})
  git('init', '-b', 'main')
  await backUp(old.write({'data/a': 'one'}))
  await next.ok(['restore'])
  git('checkout', '-b', 'theirs')
  await backUp(old.write({'data/thesis': 'thesis'}))
  git('checkout', 'main')
  await backUp(next.write({'data/b': 'b'}))
  expect(() => git('merge', 'theirs')).toThrow(/CONFLICT/)
  expect((await next.ok(['backup'])).stderr).toMatch(/conflict\s+markers[\s\S]*data\/thesis/)
  expect(world.read(MANIFEST)).not.toContain('<<<')
  const folder = await fetchStranded(next, (await next.ok(['verify'])).stderr)
  expect(next.read(`${folder}/data/thesis`)).toBe('thesis')
})

test('no zip is lost to --zip or to --adopt', async (context) => {
  const {world, old, path, kept} = await setUp('zip', context)
  const keptAs = ({stderr}) => fs.readFileSync(/\S+\.refresh-earlier-\S+\.zip/.exec(stderr)[0])
  await old.write({'data/a': 'one'}).ok(['backup'])
  await old.ok(['backup', '--zip', 'once.zip'])
  const earlier = fs.readFileSync(world.path('once.zip'))
  expect(keptAs(await old.write({'data/a': 'two'}).ok(['backup', '--zip', 'once.zip']))).toEqual(earlier)
  await old.ok(['backup', '--zip', path])
  expect(await kept()).toEqual(['data/a one'])

  fs.truncateSync(path, 100)
  const cutShort = fs.readFileSync(path)
  expect((await old.exits(1, ['backup'])).stderr).toContain('--adopt')
  expect(keptAs(await old.ok(['backup', '--adopt']))).toEqual(cutShort)
})

test.for(['mirror', 'zip', 'vault in a folder'])('%s: a renamed label is not restored', async (kind, context) => {
  const {world, old, next, spec} = await setUp(kind, context)
  await old.write({'data/a': 'stale', 'data/gone': 'deleted', 'data/tmp': ''}).ok(['backup'])
  world.config({renamed: {destination: spec, mappings: [{...DATA, exclude: ['nothing']}]}})
  await old.write({'data/a': {content: 'good', mtime: 1e9}, 'data/gone': null}).ok(['backup', '--adopt'])
  const {stderr} = await next.ok(['restore', spec.path ?? spec, '--yes'])
  expect(stderr).toMatch(/"main".*[\s\S]*--labels main/)
  expect(next.tree()).toEqual(old.tree())
})
