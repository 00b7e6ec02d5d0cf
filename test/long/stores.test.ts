import {randomBytes} from 'node:crypto'
import {expect, test} from 'vitest'
import {exec, needsPrograms, needsRoot} from '../support/needs.js'
import {remoteMirror} from '../support/rclone-mirror.js'
import {STORE_KINDS, storeForTest} from '../support/stores.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const SECONDS = 8

async function expectRate(limit, upload) {
  const started = performance.now()
  await upload()
  const share = (SECONDS * 1000) / (performance.now() - started)
  console.info(`${limit} B/s: ${share.toFixed(3)} of the limit`)
  expect(Math.abs(share - 1)).toBeLessThan(0.1)
}

const cases = Object.keys(STORE_KINDS).flatMap((kind) => [10_000, 3_000_000].map((limit) => [kind, limit]))

test.for(cases)('%s uploads within a tenth of a limit of %i B/s', async ([kind, limit], context) => {
  const store = await storeForTest({...(await STORE_KINDS[kind](makeWorld(), context)), limit})
  const packs = Array.from({length: 6}, () => randomBytes((limit * SECONDS) / 6))
  await store.list('')
  const worker = async () => {
    while (packs.length > 0) await store.write(`packs/${packs.length}`, packs.pop())
  }
  await expectRate(limit, () => Promise.all(Array.from({length: store.concurrency}, worker)))
})

test('a plain mirror on a remote obeys the limit too', async (context) => {
  needsPrograms(context, 'rclone')
  const {home, backUp} = await remoteMirror('folder', {limit: '500KB/s'})
  for (let number = 0; number < SECONDS; number++) home.write({[`files/${number}`]: randomBytes(500_000)})
  await expectRate(500_000, backUp)
})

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
