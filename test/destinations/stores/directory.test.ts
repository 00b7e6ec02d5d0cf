import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {unfinishedName} from '../../../src/destinations/vault/stores/unfinished.js'
import {exec, needsPrograms, needsRoot} from '../../support/needs.js'
import {storeForTest} from '../../support/stores.js'
import {filesIn} from '../../support/tree.js'
import {makeWorld} from '../../support/world.js'

const storeIn = (world) => storeForTest({type: 'folder', path: world.path('vault')})
const data = Buffer.from('data')

test('its files and folders are private', async () => {
  const world = makeWorld()
  await (await storeIn(world)).write('packs/a', data)
  const modes = ['vault', 'vault/packs', 'vault/packs/a'].map((name) => fs.statSync(world.path(name)).mode & 0o777)
  expect(modes).toEqual([0o700, 0o700, 0o600])
})

test('a root that cannot be read is an error, not an empty store', async () => {
  for (const vault of ['a file', {link: 'vault'}]) {
    const store = await storeIn(makeWorld().write({vault}))
    await expect(store.list('')).rejects.toThrow(/Cannot read .*vault: /)
    await expect(store.list('packs/')).rejects.toThrow(/Cannot read .*vault: /)
    await expect(store.read('key.age')).rejects.toMatchObject({code: 'STORE_FAILED'})
  }
})

test('follows a root that is a link, and no link inside it', async () => {
  const world = makeWorld().write({
    'outside/a': 'private',
    'real/packs': {link: '../outside'},
    'real/key.age': {link: '../outside/a'},
    vault: {link: 'real'},
  })
  const store = await storeIn(world)
  const uses = [
    () => store.read('packs/a'),
    () => store.read('key.age'),
    () => store.write('packs/b', data),
    () => store.remove('packs/a'),
    () => store.list('packs/'),
    () => store.list(''),
  ]
  for (const use of uses) await expect(use()).rejects.toMatchObject({code: 'NOT_AN_OBJECT'})
  await store.write('key.age', data)
  expect(world.read('real/key.age')).toBe('data')
  expect(filesIn(world.path('outside'))).toEqual(['a'])
  expect(world.read('outside/a')).toBe('private')
})

test('does not hang on a FIFO', async (context) => {
  needsPrograms(context, 'mkfifo')
  const world = makeWorld().write({'vault/': {}})
  exec('mkfifo', [world.path('vault/key.age')])
  await expect((await storeIn(world)).read('key.age')).rejects.toMatchObject({code: 'NOT_AN_OBJECT'})
})

test('a root that goes away is not made again, nor taken for empty', async () => {
  const world = makeWorld().write({'vault/key.age': 'key'})
  const store = await storeIn(world)
  await store.list('')
  world.write({vault: null})
  for (const use of [() => store.write('packs/a', data), () => store.list(''), () => store.read('key.age')]) {
    await expect(use()).rejects.toMatchObject({code: 'DESTINATION_GONE'})
  }
  expect(world.has('vault')).toBe(false)
})

test('lists nothing that a system or a sync service put there, but says when iCloud took an object away', async () => {
  const world = makeWorld().write({
    'vault/packs/a': 'a',
    'vault/packs/._a': '',
    'vault/packs/a (conflict)': '',
    'vault/lost+found/1': '',
  })
  const store = await storeIn(world)
  expect((await store.list('')).map((object) => object.key)).toEqual(['packs/a'])
  world.write({'vault/packs/.b.icloud': ''})
  await expect(store.list('')).rejects.toThrow('packs/b is not downloaded')
})

test.for(['folder', 'rclone'])(
  '%s: a write clears what killed runs left, and spares live ones',
  async (type, context) => {
    if (type === 'rclone') needsPrograms(context, 'rclone')
    const dead = unfinishedName().replace(`-${process.pid}-`, `-${spawnSync(process.execPath, ['-v']).pid}-`)
    const spared = [unfinishedName(), '.00000000-1-aa.part', 'notes.part']
    const world = makeWorld().write({
      ...Object.fromEntries([dead, ...spared].map((name) => [`vault/${name}`, ''])),
      'vault/.00000000-1-bb.part': {content: 'from another machine, long ago', mtime: 1000},
    })
    const store = await storeForTest({type, [type === 'folder' ? 'path' : 'remote']: world.path('vault')})
    await store.list('')
    expect(filesIn(world.path('vault'))).toHaveLength(5)
    await store.write('a', data)
    expect(filesIn(world.path('vault'))).toEqual([...spared, 'a'].sort())
  },
)

test('a full disk is named and leaves the old object; an unmounted one is not written under', async (context) => {
  needsRoot(context)
  const world = makeWorld().write({'vault/': {}})
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=256k', 'tmpfs', world.path('vault')]).status !== 0)
    context.skip('cannot mount')
  world.cleanUps.push(() => spawnSync('umount', [world.path('vault')]))
  const store = await storeIn(world)
  await store.write('packs/a', data)
  await expect(store.write('packs/a', Buffer.alloc(1e6))).rejects.toMatchObject({code: 'DISK_FULL'})
  expect(filesIn(world.path('vault'))).toEqual(['packs/a'])
  expect(await store.read('packs/a')).toEqual(data)
  exec('umount', [world.path('vault')])
  await expect(store.write('packs/b', data)).rejects.toMatchObject({code: 'DESTINATION_GONE'})
  expect(world.tree('vault')).toEqual({})
})
