import {expect, test} from 'vitest'
import {Throttle} from '../../../src/destinations/vault/stores/throttle.js'
import {fakeClock} from '../../support/stores.js'

/** When each slice was let through, and its size. */
async function send(throttle, bytes, log = []) {
  for await (const slice of throttle.pace(Buffer.alloc(bytes)))
    log.push({time: throttle.clock.now(), bytes: slice.length})
  return log
}

const bytesIn = (log, from, to) => log.reduce((sum, {time, bytes}) => sum + (time > from && time <= to ? bytes : 0), 0)

test.for([10_000, 500_000, 8_000_000])('holds uploads that share it to %i bytes in every second', async (limit) => {
  const clock = fakeClock()
  const throttle = new Throttle(limit, clock)
  const log = []
  await Promise.all([5, 3, 2].map((seconds) => send(throttle, limit * seconds, log)))
  expect(bytesIn(log, -1, Infinity)).toBe(limit * 10)
  for (let from = 0; from < 10_000; from += 1000) expect(bytesIn(log, from, from + 1000) / limit).toBeCloseTo(1, 1)
})

test('late timers do not lower the rate', async () => {
  const clock = Object.assign(fakeClock(), {lateness: 40})
  await send(new Throttle(100_000, clock), 1_000_000)
  expect(clock.time / 10_000).toBeCloseTo(1, 1)
})

test('a pause earns no burst', async () => {
  const clock = fakeClock()
  const throttle = new Throttle(100_000, clock)
  await send(throttle, 1000)
  clock.time = 60_000
  expect(bytesIn(await send(throttle, 500_000), 0, 61_000)).toBeLessThanOrEqual(110_000)
})

test('a limit of 0 never waits', async () => {
  const clock = fakeClock()
  expect(bytesIn(await send(new Throttle(0, clock), 5_000_000), -1, 0)).toBe(5_000_000)
  expect(clock.waits).toEqual([])
})

test('a lower limit takes fewer workers', () => {
  expect([10_000, 1e6, 2.5e6, 1e9, 0].map((limit) => new Throttle(limit).concurrency(6))).toEqual([1, 1, 3, 6, 6])
})
