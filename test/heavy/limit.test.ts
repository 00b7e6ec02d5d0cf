import {randomBytes} from 'node:crypto'
import {expect, test} from 'vitest'
import {needsPrograms} from '../support/needs.js'
import {remoteMirror} from '../support/rclone-mirror.js'
import {STORE_KINDS, storeForTest} from '../support/stores.js'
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
