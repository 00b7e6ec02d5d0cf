import fs from 'node:fs'
import fc from 'fast-check'
import {expect} from 'vitest'
import {backup, restore} from '../../src/index.js'
import {undo} from '../../src/operations/undo.js'
import {nameToBytes} from '../../src/system/names.js'
import {AWKWARD_NAMES, twoLaptops} from './laptops.js'

const name = fc.oneof({weight: 4, arbitrary: fc.constantFrom('a', 'b', 'c')}, fc.constantFrom(...AWKWARD_NAMES))
const details = {mode: fc.constantFrom(0o644, 0o600, 0o755, 0o444), mtime: fc.integer({min: -1e6, max: 2e9})}
const edit = fc.tuple(
  fc.array(name, {minLength: 1, maxLength: 3}),
  fc.oneof(
    {weight: 3, arbitrary: fc.record({content: fc.constantFrom('', 'x', 'y', 'longer'), ...details})},
    fc.record({link: name}),
    fc.record({folder: fc.record({...details, mode: fc.constantFrom(0o755, 0o700)})}),
    fc.constant(null),
  ),
)
const edits = fc.array(edit, {maxLength: 10})

function apply(machine, list) {
  for (const [names, value] of list) {
    const paths = names.map((_, depth) => `data/${names.slice(0, depth + 1).join('/')}`)
    const path = paths.pop()
    for (const folder of paths) {
      if (machine.has(folder) && !fs.lstatSync(nameToBytes(machine.path(folder))).isDirectory())
        machine.write({[folder]: null})
    }
    machine.write({[path]: null}).write(value?.folder ? {[`${path}/`]: value.folder} : {[path]: value})
  }
}

/** Runs the library in this process as that machine, which is what makes a hundred cases affordable. */
async function as(machine, operation) {
  const result = await machine.within(operation)
  expect(result, JSON.stringify(result)).toMatchObject({exitCode: 0})
  return result
}

/** Backs up generated trees, restores each over another, and undoes that. */
export async function survivesRoundTrips(numRuns) {
  const property = fc.asyncProperty(
    fc.array(edits, {minLength: 1, maxLength: 3}),
    edits,
    fc.boolean(),
    async (rounds, theirs, inGit) => {
      const {world, old, next} = twoLaptops()
      const config = world.path('refresh.yml')
      if (inGit) world.write({'bk/.git/': {}})
      old.write({'data/constant': ''})
      for (const round of rounds) {
        apply(old, round)
        await as(old, () => backup(config))
      }
      apply(next, theirs)
      const before = next.tree()
      await as(next, () => restore(config))
      const after = next.tree()
      expect(after).toMatchObject(old.tree())
      for (const path of Object.keys(after)) expect(path in before || old.has(path)).toBe(true)
      await as(next, () => undo(undefined))
      expect(next.tree()).toEqual(before)
    },
  )
  await fc.assert(property, {seed: 2026, numRuns})
}
