import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {osPath} from '../../src/system/names.js'
import {
  bytesOnDisk,
  linksAmong,
  needsAttributes,
  rsyncDifferences,
  tag,
  tagsOf,
  withLibrary,
  writeSparse,
} from '../support/all-of-a-file.js'
import {DESTINATIONS} from '../support/destinations.js'
import {playMac} from '../support/mac.js'
import {mountExfat, mountSmallDisk} from '../support/mounts.js'
import {exec, isRoot, needsPrograms} from '../support/needs.js'
import {RELEASES, useRelease} from '../support/released.js'
import {pushedRepository, RESTORE, setUp} from '../support/repositories.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const MiB = 1 << 20
const isLinux = process.platform === 'linux'
const MAPPINGS = [
  {from: '~/data', to: 'data'},
  {from: '~/more', to: 'more', optional: true},
]

async function laptops(context, kind = 'mirror', label = {}) {
  const world = makeWorld()
  needsAttributes(context, world)
  const {spec} = await DESTINATIONS[kind](world, context)
  world.write({'drive/': {}}).config({main: {destination: spec, mappings: MAPPINGS, ...label}})
  return {world, old: world.machine('old').write({'data/': {}}), next: world.machine('next')}
}

const count = (output, text) => output.split(text).length - 1

function furnish(old) {
  old.write({'data/sub/plain': 'plain', 'data/locked/read-only': 'r', 'data/link': {link: 'sub'}, 'more/one': 'one'})
  const at = (name) => old.path('data', name)
  fs.writeFileSync(at('large'), randomBytes(5 * MiB))
  writeSparse(at('image'), 40 * MiB + 7, [0, 9 * MiB + 100])
  writeSparse(at('small-image'), 3 * MiB, [3 * MiB - 5000])
  writeSparse(at('all-hole'), 8 * MiB, [])
  fs.writeFileSync(at('zeros'), Buffer.alloc(MiB))
  for (const name of ['', 'sub', 'large', 'image', 'locked', 'locked/read-only'])
    tag(at(name), {'user.xdg.tags': `of ${name}`, 'user.empty': '', 'user.bytes "é"': randomBytes(1500)})
  if (isRoot && isLinux) tag(at('link'), {'trusted.note': 'on the link itself'})
  fs.chmodSync(at('locked/read-only'), 0o444)
  for (const name of ['large', 'locked/read-only']) fs.linkSync(at(name), at(`sub/${name.replace('/', '-')}`))
  fs.linkSync(old.path('more/one'), at('across-mappings'))
  fs.chmodSync(at('locked'), 0o555)
  if (!isLinux) return
  old.write({
    'data/odd/in': 'in',
    'data/odd/file': 'odd',
    'data/odd/second': '2',
    'data/odd/bare': '3',
    'data/odd/link': {link: 'in'},
  })
  for (const name of ['odd', 'odd/in', 'odd/file', 'odd/second']) tag(at(name), {'user.odd': name})
  if (isRoot) tag(at('odd/link'), {'trusted.odd': 'link'})
  for (const name of ['odd/file', 'odd/second', 'odd/bare', 'odd/link', 'odd'])
    fs.renameSync(at(name), osPath(at(`${name}\udce9`)))
}

test.for(['mirror', 'mirror through rclone', 'zip', 'vault in a folder'])(
  'attributes, hard links and holes come back from a %s',
  async (kind, context) => {
    const {world, old, next} = await laptops(context, kind)
    furnish(old)
    expect((await old.ok(['backup'])).stderr).not.toMatch(/attribute/)
    expect((await next.ok(['restore'])).output).not.toMatch(/attribute|hard link|holes/)
    expect(rsyncDifferences(context, old.root, next.root, '--exclude=/.*').replace(/^.{11} \.\/\n/, '')).toBe('')
    for (const name of ['image', 'small-image', 'all-hole']) {
      const most = bytesOnDisk(old.path('data', name)) + 8192
      expect(bytesOnDisk(next.path('data', name))).toBeLessThanOrEqual(most)
      if (kind === 'mirror') expect(bytesOnDisk(world.path('drive/backup/data', name))).toBeLessThanOrEqual(most)
    }
    expect(bytesOnDisk(next.path('data/zeros'))).toBe(bytesOnDisk(old.path('data/zeros')))
    await next.ok(['status'])
    expect((await next.ok(['restore', '--json'])).json().labels[0].changes).toEqual([])

    tag(old.path('data/large'), {'user.xdg.tags': 'another'})
    expect((await old.exits(3, ['audit'])).output).toMatch(/2 changes.*data\/large/)
    await old.ok(['backup'])
    await next.ok(['restore'])
    expect(rsyncDifferences(context, old.path('data'), next.path('data'))).toBe('')
  },
)

test('a followed link, a database and a rewritten setting keep their attributes', async (context) => {
  needsPrograms(context, 'sqlite3')
  const mapping = {from: '~/data', to: 'data', 'follow-symlinks': true, rules: [{glob: '*.db', action: 'sqlite'}]}
  const {old, next} = await laptops(context, 'mirror', {mappings: [mapping]})
  old.write({
    'out/file': 'x',
    'data/file': {link: '../out/file'},
    'data/folder': {link: '../out'},
    'data/rc': `${old.root}/bin`,
  })
  exec('sqlite3', [old.path('data/a.db'), 'create table t (x)'])
  fs.linkSync(old.path('data/rc'), old.path('data/rc2'))
  for (const name of ['out', 'out/file', 'data/a.db', 'data/rc']) tag(old.path(name), {'user.tag': name})
  await old.ok(['backup'])
  await next.ok(['restore', '--rewrite-home'])
  const tags = ['folder', 'file', 'a.db', 'rc'].map((name) => tagsOf(next.path('data', name))['user.tag'])
  expect(tags).toEqual(['out', 'out/file', 'data/a.db', 'data/rc'])
  expect([next.read('data/rc2'), linksAmong(next.path('data'), 'rc', 'rc2')]).toEqual([`${next.root}/bin`, 'rc=rc2'])
})

test('an image with many names fits where its data does, in a mirror and on restore', async (context) => {
  const {world, old, next} = await laptops(context)
  writeSparse(old.path('data/image'), 64 * MiB, [MiB], randomBytes(3 * MiB))
  for (const name of ['b', 'c']) fs.linkSync(old.path('data/image'), old.path('data', name))
  mountSmallDisk(context, world, world.path('drive'), '12m')
  mountSmallDisk(context, world, next.root, '5m')
  await old.ok(['backup'])
  await next.ok(['restore'])
  expect(rsyncDifferences(context, old.path('data'), next.path('data'))).toBe('')
})

test('undo brings back attributes, holes and links from local state on another disk', async (context) => {
  const {world, old, next} = await laptops(context)
  mountSmallDisk(context, world, world.path('next.state'), '4m')
  old.write({'data/image': 'saved', 'data/twin': 'saved', 'data/folder': 'a file now'})
  await old.ok(['backup'])
  next.write({'data/folder/': {}})
  for (const name of ['image', 'folder/image']) writeSparse(next.path('data', name), 30 * MiB, [MiB])
  tag(next.path('data/image'), {'user.tag': 'mine'})
  fs.chmodSync(next.path('data/image'), 0o444)
  fs.linkSync(next.path('data/folder/image'), next.path('data/folder/twin'))
  exec('cp', ['-a', next.path('data'), world.path('before')])
  await next.ok(['restore'])
  expect(tagsOf(next.path('data/image'))).toEqual({})
  await next.ok(['undo'])
  expect(rsyncDifferences(context, world.path('before'), next.path('data'))).toBe('')
  for (const name of ['image', 'folder/image']) expect(bytesOnDisk(next.path('data', name))).toBeLessThan(MiB)
})

test('a disk that holds none of it says so once, and a backup from there drops nothing', async (context) => {
  const {world, old, next} = await laptops(context)
  old.write({'data/a': 'a', 'data/b': 'b', 'data/sub/': {}})
  for (const name of ['a', 'b', 'sub']) tag(old.path('data', name), {'user.tag': name})
  for (const name of ['a2', 'a3']) fs.linkSync(old.path('data/a'), old.path('data', name))
  writeSparse(old.path('data/image'), 6 * MiB, [MiB])
  await old.ok(['backup'])
  mountExfat(context, world, next.path('data'))
  const {output} = await next.ok(['restore'])
  for (const what of ['some extended attributes', 'hard links could not', 'cannot hold holes'])
    expect(count(output, what), output).toBe(1)
  expect(next.read('data/image')).toBe(old.read('data/image'))
  expect((await next.ok(['restore'])).output).not.toMatch(/extended attribute|hard link|holes/)

  await next.ok(['backup'])
  const third = world.machine('third')
  await third.ok(['restore'])
  expect(['a', 'b', 'sub'].map((name) => tagsOf(third.path('data', name))['user.tag'])).toEqual(['a', 'b', 'sub'])
  expect(linksAmong(third.path('data'), 'a', 'a2', 'a3')).toBe('a=a2=a3')
  expect(bytesOnDisk(third.path('data/image'))).toBeLessThan(MiB)
})

test('an image that a disk without holes has no room for is refused before anything is written', async (context) => {
  const {world, old, next} = await laptops(context)
  writeSparse(old.path('data/image'), 40 * MiB, [MiB])
  await old.ok(['backup'])
  mountExfat(context, world, world.path('stick'))
  const refusal = /not enough room.*cannot hold holes/
  expect((await next.exits(1, ['restore', '--to', 'stick/out'])).output).toMatch(refusal)
  world.config({main: {destination: world.path('stick/backup'), mappings: MAPPINGS}})
  expect((await old.exits(1, ['backup'])).output).toMatch(refusal)
  expect(filesIn(world.path('stick'))).toEqual([])
})

test("a repository's uncommitted files keep their attributes and holes", async (context) => {
  const {world, old, fresh} = setUp(true)
  needsAttributes(context, world)
  pushedRepository(old, 'src/app').write({notes: 'untracked', '.env': 'A=1'})
  writeSparse(old.path('src/app/image'), 8 * MiB, [MiB])
  await old.ok(['backup'])
  for (const name of ['notes', '.env']) tag(old.path('src/app', name), {'user.tag': name})
  await old.ok(['backup'])
  // The .env is here before the clone, and moves into it.
  await fresh.ok(['restore', '--app-config'])
  await fresh.ok([...RESTORE, '--app-config'])
  expect(['notes', '.env'].map((name) => tagsOf(fresh.path('src/app', name))['user.tag'])).toEqual(['notes', '.env'])
  expect(bytesOnDisk(fresh.path('src/app/image'))).toBeLessThan(MiB)
})

test('names that lie on two disks are linked on each', async (context) => {
  const {world, old, next} = await laptops(context)
  old.write({'data/a': 'x', 'more/': {}})
  for (const name of ['data/b', 'more/c', 'more/d']) fs.linkSync(old.path('data/a'), old.path(name))
  await old.ok(['backup'])
  mountSmallDisk(context, world, next.path('more'), '1m')
  expect(count((await next.ok(['restore'])).output, 'hard links could not')).toBe(1)
  expect(linksAmong(next.root, 'data/a', 'data/b', 'more/c', 'more/d')).toBe('data/a=data/b more/c=more/d')
  expect((await next.ok(['restore', '--json'])).json().labels[0].changes).toEqual([])
  await next.ok(['status'])
})

test('without the library that is said once, nothing saved is dropped, and all is caught up later', async (context) => {
  const {world, old, next} = await laptops(context)
  const missing = withLibrary(world)
  old.write({'data/a': 'a', 'data/b': 'b'})
  for (const name of ['a', '']) tag(old.path('data', name), {'user.tag': 'first'})
  await old.ok(['backup'])
  old.write({'data/a': 'edited'})
  tag(old.path('data/b'), {'user.tag': 'meanwhile'})
  expect(count((await old.ok(['backup'], missing)).output, '@napi-rs/xattr')).toBe(1)
  expect(count((await next.ok(['restore'], missing)).output, '@napi-rs/xattr')).toBe(1)
  expect(tagsOf(next.path('data/a'))).toEqual({})
  await next.ok(['status'])
  await next.ok(['restore'])
  expect(['a', ''].map((name) => tagsOf(next.path('data', name))['user.tag'])).toEqual(['first', 'first'])
  await old.ok(['backup'])
  await next.ok(['restore'])
  expect(rsyncDifferences(context, old.path('data'), next.path('data'))).toBe('')
})

/** As on a Mac, names have no namespace and values no limit. Each value lies in a file, which the attribute names. */
const macLibrary = (folder) => `(real) => {
  const fs = require('node:fs'), crypto = require('node:crypto')
  return {
    listAttributesSync: (path) => real.listAttributesSync(path).map((name) => name.slice(5)),
    getAttributeSync: (path, name) => fs.readFileSync(real.getAttributeSync(path, 'user.' + name)),
    removeAttributeSync: (path, name) => real.removeAttributeSync(path, 'user.' + name),
    setAttributeSync(path, name, value) {
      const file = ${JSON.stringify(folder)} + '/value-' + crypto.randomUUID()
      fs.writeFileSync(file, value)
      real.setAttributeSync(path, 'user.' + name, file)
    },
  }
}`

test.for(['mirror', 'vault in a folder'])(
  'tags and a large resource fork go from a Mac to Linux to a Mac by a %s, without the quarantine mark',
  async (kind, context) => {
    if (!isLinux) context.skip('plays a Mac on Linux')
    const {world, old, next} = await laptops(context, kind)
    const third = world.machine('third')
    for (const mac of [old, third])
      playMac(Object.assign(mac, {env: {...mac.env, ...withLibrary(world, macLibrary(world.root)).env}}))
    const [FORK, TAGS] = ['user.com.apple.ResourceFork', 'user.com.apple.metadata:_kMDItemUserTags']
    const fork = randomBytes(3 * MiB).toString('hex')
    world.write({fork, tags: 'Red', mark: '0081;Safari'})
    old.write({'data/font': ''})
    tag(old.path('data/font'), {
      [FORK]: world.path('fork'),
      [TAGS]: world.path('tags'),
      'user.com.apple.quarantine': world.path('mark'),
    })
    await old.ok(['backup'])

    expect(count((await next.ok(['restore'])).output, 'cannot hold some extended attributes')).toBe(1)
    expect(tagsOf(next.path('data/font'))).toEqual({[TAGS]: 'Red'})
    next.write({'data/font': 'edited on Linux'})
    await next.ok(['backup'])
    await third.ok(['restore'])
    const values = Object.entries<string>(tagsOf(third.path('data/font'))).map(([name, at]) => [
      name,
      fs.readFileSync(at, 'utf8'),
    ])
    expect(values.map(([name]) => name).sort()).toEqual([FORK, TAGS])
    expect(values.every(([name, value]) => value === (name === FORK ? fork : 'Red'))).toBe(true)

    fs.truncateSync(world.path('fork'), 33 * MiB)
    third.write({'data/huge': 'content'})
    tag(third.path('data/huge'), {[FORK]: world.path('fork')})
    for (const _run of [1, 2]) expect((await third.exits(3, ['backup'])).output).toMatch(/huge.*more than 32 MiB/)
  },
)

test('a password in an attribute is named when it goes to a plain mirror', async (context) => {
  const {old} = await laptops(context)
  tag(old.write({'data/a': 'a'}).path('data/a'), {'user.xdg.origin.url': 'https://me:hunter2@example.com/a'})
  const {output} = await old.ok(['backup'])
  expect(output).toMatch(/holds a password or key.*data\/a/)
  expect(output).not.toContain('hunter2')
})

test('a backup of many files sees links and attributes where a worker looks for it', async (context) => {
  const {old, next} = await laptops(context)
  for (let number = 0; number < 10_000; number++) fs.writeFileSync(old.path(`data/${number}`), '')
  for (const name of ['z1', 'z2']) fs.linkSync(old.path('data/0'), old.path('data', name))
  for (const name of ['1', '2500', '5000', '9998']) tag(old.path('data', name), {'user.tag': 'first'})
  await old.ok(['backup'])
  await old.ok(['backup'])
  tag(old.path('data/9999'), {'user.tag': 'late'})
  const {changes} = (await old.ok(['backup', '--json'])).json().labels[0]
  expect(changes.map(({path}) => path)).toEqual(['data/9999'])
  await next.ok(['restore'])
  expect(rsyncDifferences(context, old.path('data'), next.path('data'))).toBe('')
})

describe('release 1.0', () => {
  const release = useRelease(RELEASES[0].commit)

  test.for(['mirror', 'zip', 'vault in a folder'])('and a %s', async (kind, context) => {
    const {world, old, next} = await laptops(context, kind)
    old.write({'data/a': 'a', 'data/tagged': 't'})
    fs.linkSync(old.path('data/a'), old.path('data/b'))
    writeSparse(old.path('data/image'), 6 * MiB, [MiB])
    tag(old.path('data/tagged'), {'user.tag': 'old'})
    await old.ok(['backup'], release)
    // Its backup says nothing of attributes or links, so a restore leaves them.
    expect((await old.ok(['restore', '--json'])).json().labels[0].changes).toEqual([])

    await old.ok(['backup'])
    await next.ok(['restore'])
    expect(rsyncDifferences(context, old.path('data'), next.path('data'))).toBe('')
    expect(bytesOnDisk(next.path('data/image'))).toBeLessThan(MiB)
    const stored = world.tree('drive', {times: false})
    for (const command of [['restore', '--to', 'out'], ['backup'], ...(kind.includes('vault') ? [['prune']] : [])]) {
      const {code, output} = await old.run(command, release)
      expect([code === 0, output], command[0]).toEqual([false, expect.stringContaining('manifest format version 2')])
    }
    expect(world.tree('drive', {times: false})).toEqual(stored)

    if (kind.includes('vault')) return
    tag(old.path('data/tagged'), {'user.tag': null})
    await old.ok(['backup'])
    await old.ok(['restore', '--to', 'out'], release)
    expect(world.tree('out/data')).toEqual(old.tree('data'))
  })
})

test('a backup says once that names in two labels come back as copies', async () => {
  const label = (name, ...folders) => ({
    destination: `./${name}`,
    mappings: folders.map((to) => ({from: `~/${to}`, to})),
  })
  const world = makeWorld().config({one: label('one', 'a'), two: label('two', 'b')})
  const machine = world.machine('sam').write({'a/x': 'x', 'b/': {}})
  fs.linkSync(machine.path('a/x'), machine.path('b/y'))
  const notices = async () => (await machine.ok(['backup', '--json'])).json().labels.flatMap((each) => each.notices)
  expect(await notices()).toMatchObject([
    {path: machine.path('a/x'), message: expect.stringMatching(/~\/b\/y.*copies/)},
  ])
  expect(await notices()).toEqual([])
  world.config({both: label('both', 'a', 'b'), part: label('part', 'b')})
  expect(await notices()).toEqual([])
})
