// Half of the 2,000 histories. They are in two files so that they run side by side.
import {test} from 'vitest'
import {checkHistories, todaysProgram} from '../support/histories.js'

test.each([5, 6, 7, 8])('no order of events loses a file, in 250 histories from seed %i', (seed) =>
  checkHistories(todaysProgram(), {seed, numRuns: 250}),
)
