import {expect, test} from 'vitest'
import {survivesKills} from '../support/kills.js'

test('200 seeded kills, of backups in a row and of restores, lose nothing', async () => {
  let killed = 0
  for (let seed = 100; killed < 200 && seed < 300; seed++) killed += await survivesKills(seed, 3)
  expect(killed).toBeGreaterThanOrEqual(200)
})
