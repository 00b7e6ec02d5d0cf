import {expect, test} from 'vitest'
import {threeWay} from '../../src/ledger/rule.js'

const none = undefined

test.each([
  [none, 'b', 'b', 'agrees'],
  ['a', 'b', 'b', 'agrees'],
  ['a', none, none, 'agrees'],
  ['b', 'b', 'h', 'changed-here'],
  ['b', 'b', none, 'changed-here'],
  [none, none, 'h', 'changed-here'],
  [none, 'b', none, 'never-had'],
  ['a', 'b', none, 'never-had'],
  ['a', 'b', 'a', 'behind'],
  ['a', none, 'a', 'behind'],
  ['a', 'b', 'h', 'both-changed'],
  [none, 'b', 'h', 'both-changed'],
])('ledger %s, backup %s and here %s: %s', (ledger, backup, here, verdict) => {
  expect(threeWay(ledger, backup, here)).toBe(verdict)
})
