import {test} from 'vitest'
import {checkHistories} from '../support/histories.js'
import {makeWorld} from '../support/world.js'

test('no order of events loses a file, in a few histories', () =>
  checkHistories(makeWorld().root, {seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 12)}))
