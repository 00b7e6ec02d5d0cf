import {test} from 'vitest'
import {survivesRoundTrips} from '../support/round-trips.js'

test('hundreds of generated trees survive backup, restore and undo', () =>
  survivesRoundTrips(Number(process.env.PROPERTY_RUNS ?? 200)))
