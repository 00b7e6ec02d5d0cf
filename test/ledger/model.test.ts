import {test} from 'vitest'
import {checkHistories, todaysProgram} from '../support/histories.js'

test('no order of events loses a file, in a few histories', () =>
  checkHistories(todaysProgram(), {seed: 0, numRuns: 10}))
