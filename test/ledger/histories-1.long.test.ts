// Half of the 2,000 histories. They are in two files so that they run side by side.
import {test} from 'vitest'
import {checkHistories, todaysProgram} from '../support/histories.js'

test.each([1, 2, 3, 4])('no order of events loses a file, in 250 histories from seed %i', (seed) =>
  checkHistories(todaysProgram(), {seed, numRuns: 250}),
)
