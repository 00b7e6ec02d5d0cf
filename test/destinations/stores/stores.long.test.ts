import {randomBytes} from 'node:crypto'
import {expect, test} from 'vitest'
import {exec, needsPrograms, needsRoot} from '../../support/needs.js'
import {remoteMirror} from '../../support/rclone-mirror.js'
import {storeForTest} from '../../support/stores.js'
import {filesIn} from '../../support/tree.js'
import {makeWorld} from '../../support/world.js'

test.for(['sftp', 'webdav'])('an rclone store over %s writes, replaces and removes', async (kind, context) => {
  needsPrograms(context, 'rclone')
  const {label, shown} = await remoteMirror(kind)
  const store = await storeForTest({type: 'rclone', remote: `${label.destination.remote}vault`})
  expect(await store.list('')).toEqual([])
  await expect(store.read('packs/a')).rejects.toMatchObject({code: 'MISSING_OBJECT'})
  await Promise.all(['a', 'b', 'c'].map((name) => store.write(`packs/${name}`, Buffer.from(name))))
  await store.write('packs/a', Buffer.from('z'))
  await store.remove('packs/b')
  expect(String(await store.read('packs/a'))).toBe('z')
  expect(await store.list('packs/')).toHaveLength(2)
  expect(shown()).toEqual({'vault/packs/a': 'z', 'vault/packs/c': 'c'})
})

test('a directory store works on exFAT', async (context) => {
  needsRoot(context)
  needsPrograms(context, 'mkfs.exfat', 'mount.exfat-fuse', 'losetup')
  const world = makeWorld().write({image: Buffer.alloc(16 << 20), 'stick/': {}})
  exec('mkfs.exfat', [world.path('image')])
  const device = exec('losetup', ['--find', '--show', world.path('image')]).trim()
  world.cleanUps.push(() => exec('losetup', ['--detach', device]))
  exec('mount.exfat-fuse', [device, world.path('stick')])
  world.cleanUps.push(() => exec('umount', [world.path('stick')]))

  const store = await storeForTest({type: 'folder', path: world.path('stick/vault')})
  const pack = randomBytes(2_000_000)
  await Promise.all(['a', 'b', 'c'].map((name) => store.write(`packs/${name}`, Buffer.from(name))))
  await store.write('packs/a', pack)
  await store.remove('packs/b')
  await expect(store.write('packs/c', Buffer.alloc(20e6))).rejects.toMatchObject({code: 'DISK_FULL'})
  expect((await store.read('packs/a')).equals(pack)).toBe(true)
  expect(String(await store.read('packs/c'))).toBe('c')
  expect(await store.list('')).toHaveLength(2)
  expect(filesIn(world.path('stick/vault'))).toEqual(['packs/a', 'packs/c'])
})
