import {randomBytes} from 'node:crypto'
import {describe, expect, test} from 'vitest'
import {MissingObjectError} from '../../../src/destinations/vault/stores/store.js'
import {STORE_KINDS, storeForTest} from '../../support/stores.js'
import {makeWorld} from '../../support/world.js'

const keysOf = async (store, prefix = '') => (await store.list(prefix)).map((object) => object.key).sort()

describe.for(Object.entries(STORE_KINDS))('a store: %s', ([, specOf]) => {
  test('is empty at first, refuses what is no key, and creates nothing until a write', async (context) => {
    const world = makeWorld()
    const store = await storeForTest(await specOf(world, context))
    expect(await store.list('')).toEqual([])
    expect(await store.list('packs/')).toEqual([])
    await expect(store.read('packs/none')).rejects.toBeInstanceOf(MissingObjectError)
    await store.remove('packs/none')
    for (const key of ['../out', '/out', 'a//b', 'a/../../out', '', '-x', 'a b', 'A']) {
      for (const use of [() => store.write(key, Buffer.of(1)), () => store.read(key), () => store.remove(key)]) {
        await expect(use()).rejects.toMatchObject({code: 'BAD_KEY'})
      }
    }
    await expect(store.list('../')).rejects.toMatchObject({code: 'BAD_KEY'})
    expect(world.tree()).toEqual({})
  })

  test('gives back what was written side by side, and lists each object once', async (context) => {
    const spec = await specOf(makeWorld(), context)
    const writer = await storeForTest(spec)
    const objects = new Map([
      ['key.age', randomBytes(200)],
      ['packs-not/empty', Buffer.of()],
      ['packs/3f/large', randomBytes(3_000_001)],
      ['packs/view', randomBytes(100).subarray(10, 60)],
      ...Array.from({length: 15}, (_, number) => [`snapshots/${number}`, randomBytes(number)]),
    ])
    const started = Date.now()
    await Promise.all([...objects].map(([key, data]) => writer.write(key, data)))

    const reader = await storeForTest(spec)
    for (const [key, data] of objects) expect((await reader.read(key)).equals(data), key).toBe(true)
    expect(await keysOf(reader)).toEqual([...objects.keys()].sort())
    expect(await keysOf(reader, 'packs/')).toEqual(['packs/3f/large', 'packs/view'])
    for (const {key, size, time} of await reader.list('')) {
      expect(size).toBe(objects.get(key).length)
      expect(time).toBeGreaterThan(started - 2000)
      expect(time).toBeLessThan(Date.now() + 2000)
    }
  })

  test('replaces an object, and removes it alone', async (context) => {
    const store = await storeForTest(await specOf(makeWorld(), context))
    await store.write('packs/ab', Buffer.from('neighbour'))
    for (const text of ['first', 'again']) await store.write('packs/a', Buffer.from(text))
    expect(String(await store.read('packs/a'))).toBe('again')
    expect(await keysOf(store)).toEqual(['packs/a', 'packs/ab'])
    await store.remove('packs/a')
    await store.remove('packs/a')
    expect(await keysOf(store)).toEqual(['packs/ab'])
    await expect(store.read('packs/a')).rejects.toBeInstanceOf(MissingObjectError)
  })

  test('shows nothing of a write that is under way or was interrupted', async (context) => {
    const spec = await specOf(makeWorld(), context)
    const reader = await storeForTest(spec)
    await reader.write('packs/old', Buffer.from('old'))
    const interruption = new AbortController()
    const slow = await storeForTest({...spec, limit: 100_000}, {signal: interruption.signal})
    expect(slow.concurrency).toBe(1)
    expect(slow.readConcurrency).toBe(reader.concurrency)
    await slow.write('packs/small', Buffer.of(1))

    const writes = Promise.allSettled(['old', 'new'].map((name) => slow.write(`packs/${name}`, Buffer.alloc(2e7))))
    const expectUnchanged = async () => {
      expect(await keysOf(reader)).toEqual(['packs/old', 'packs/small'])
      expect(String(await reader.read('packs/old'))).toBe('old')
    }
    for (let look = 0; look < 20; look++) await expectUnchanged()
    interruption.abort()
    expect((await writes).map((write) => write.reason?.name)).toEqual(['AbortError', 'AbortError'])
    await expectUnchanged()
  })
})
