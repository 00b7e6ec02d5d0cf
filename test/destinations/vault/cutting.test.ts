import {createHash} from 'node:crypto'
import fs from 'node:fs'
import {join} from 'node:path'
import {expect, test} from 'vitest'
import {Cutter} from '../../../src/destinations/vault/packs/cutter.js'
import {vaultWorld} from '../../support/vault.js'
import {projectRoot} from '../../support/world.js'

const MIB = 1 << 20
const CONTENT = createHash('shake256', {outputLength: 12 * MIB}).digest()

function piecesOf(content, secret, step) {
  const cutter = new Cutter(Buffer.from(secret))
  const pieces = []
  for (let at = 0; at < content.length; at += step)
    for (const piece of cutter.add(content.subarray(at, at + step))) pieces.push(Buffer.from(piece))
  pieces.push(Buffer.from(cutter.end()))
  expect(Buffer.concat(pieces).equals(content)).toBe(true)
  return pieces.map(({length}) => length)
}

test('the cuts depend on the content and the key, and not on how the file is read', () => {
  const lengths = piecesOf(CONTENT, 'one', MIB)
  for (const step of [251, 4099, 5 * MIB]) expect(piecesOf(CONTENT, 'one', step)).toEqual(lengths)
  expect(piecesOf(CONTENT, 'two', MIB).filter((length) => length < MIB && lengths.includes(length))).toEqual([])
  for (const length of [...lengths.slice(0, -1), ...piecesOf(Buffer.alloc(3 * MIB), 'one', MIB).slice(0, -1)])
    expect(length >= MIB / 2 && length <= MIB, `${length}`).toBe(true)
})

test('a byte that is inserted in a large file costs one piece, and the file comes back', async () => {
  const {world, old, machine, objects} = await vaultWorld()
  // With a fixed key the cuts are always the same.
  fs.copyFileSync(join(projectRoot, 'test/fixtures/vault-v1/vault.key'), world.path('vault.key'))
  const stored = () => objects().reduce((sum, path) => sum + fs.statSync(path).size, 0)
  await old.write({'data/large': CONTENT}).backup()
  const before = stored()
  const edited = Buffer.concat([CONTENT.subarray(0, 2 * MIB), Buffer.of(1), CONTENT.subarray(2 * MIB)])
  await old.write({'data/large': edited}).backup()
  expect(stored() - before).toBeLessThan(1.1 * MIB)
  const next = machine()
  await next.restore()
  expect(fs.readFileSync(next.path('data/large')).equals(edited)).toBe(true)
})
