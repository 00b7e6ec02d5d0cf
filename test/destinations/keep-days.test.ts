import {expect, test} from 'vitest'
import {replayClock} from '../../src/destinations/keep-days.js'
import {DAY_MS} from '../../src/system/quantities.js'

/** Runs are days, on machine "a" unless a letter leads. The one with a star replaces a file. */
function isExpired(history, keepDays = 30) {
  const runs = history.split(' ')
  const readings = runs.map((run) => ({
    machine: /^[a-z]/.exec(run)?.[0] ?? 'a',
    time: Number(/-?\d+/.exec(run)[0]) * DAY_MS,
  }))
  const {clock, dates} = replayClock(readings)
  return clock.isExpired(dates[runs.findIndex((run) => run.endsWith('*'))], keepDays)
}

test.each([
  ['0 1* 30 30', false],
  ['0 1* 31 31', true],
  ['0 1* 400', false],
  ['0 1* 400 2 3', false],
  ['0 1* 400 2 400', false],
  ['0 -400* 0 0', false],
  ['0 -400 -400 -400* 0 0', false],
  ['0 60 -400 -400* 60 60', false],
  ['0 60 20* 60 60', false],
  ['0 -400* 0 30 30', true],
  ['0 400* 1 2 32 32', true],
  ['0 400 1 2* 32 32', true],
  ['0 1* b400 b400 b401', false],
  ['0 1* b400 b430 b430', true],
  ['0 b-400* b-400 1 1', false],
  ['0 b-400* b-370 b-370', true],
  ['0 1* b401 2 b402 b402', false],
  ['0 1* b401 10 b420 31 b432', true],
])('after the runs %s, thirty days are over: %s', (history, expected) => {
  expect(isExpired(history)).toBe(expected)
})

test('keep-days: 0 waits for no clock', () => {
  expect(isExpired('0 -400*', 0)).toBe(true)
})
