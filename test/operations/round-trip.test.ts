import {test} from 'vitest'
import {survivesRoundTrips} from '../support/round-trips.js'

// test/long tries more.
test('for any tree and edits, backup then restore reproduces it, and restore then undo changes nothing', () =>
  survivesRoundTrips(15))
