import fs from 'node:fs'
import fc from 'fast-check'
import {expect, test, vi} from 'vitest'
import {backup, restore} from '../../src/index.js'
import {manifestText, parseManifest} from '../../src/manifest/format.js'
import {undo} from '../../src/operations/undo.js'
import {RefreshError} from '../../src/system/errors.js'
import {nameToBytes} from '../../src/system/names.js'
import {AWKWARD_NAMES, MANIFEST, twoLaptops} from '../support/laptops.js'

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
  for (const [variable, value] of Object.entries<string>(machine.env)) vi.stubEnv(variable, value)
  const result = await operation().finally(() => vi.unstubAllEnvs())
  expect(result, JSON.stringify(result)).toMatchObject({exitCode: 0})
  return result
}

test('for any tree and edits, backup then restore reproduces it, and restore then undo changes nothing', async () => {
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
  await fc.assert(property, {seed: 2026, numRuns: Number(process.env.PROPERTY_RUNS ?? 60)})
})

test('any bytes in a manifest give a value that can be written back, or a clear error', async () => {
  const {world, old} = twoLaptops()
  old.write({'data/a': 'a', 'data/sub/link': {link: '../a'}})
  await as(old, () => backup(world.path('refresh.yml')))
  const good = world.read(MANIFEST)
  expect([...manifestText(parseManifest(`\ufeff${good.replaceAll('\n', '\r\n')}`, 'm'))].join('')).toBe(good)

  const lines = good
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  const spliced = fc
    .tuple(fc.nat(good.length), fc.nat(20), fc.string())
    .map(([at, length, text]) => good.slice(0, at) + text + good.slice(at + length))
  const retyped = fc.tuple(fc.nat(lines.length - 1), fc.nat(20), fc.jsonValue()).map(([row, column, value]) => {
    const keys = Object.keys(lines[row])
    return lines
      .map((line, index) => JSON.stringify(index === row ? {...line, [keys[column % keys.length]]: value} : line))
      .join('\n')
  })
  const bytes = fc.uint8Array().map((array) => Buffer.from(array).toString())
  const property = fc.property(fc.oneof(spliced, retyped, bytes), (text) => {
    let manifest: ReturnType<typeof parseManifest>
    try {
      manifest = parseManifest(text, 'the manifest')
    } catch (error) {
      expect(error).toBeInstanceOf(RefreshError)
      return
    }
    expect(parseManifest([...manifestText(manifest)].join(''), 'again').entries).toEqual(manifest.entries)
  })
  fc.assert(property, {seed: 2026, numRuns: 3000})
})
