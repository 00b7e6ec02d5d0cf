import fs from 'node:fs'
import {basename, relative} from 'node:path'
import {describe, expect, test} from 'vitest'
import {encodeDocument} from '../../../src/destinations/vault/objects/compression.js'
import {sealObject} from '../../../src/destinations/vault/objects/envelope.js'
import {VaultKey} from '../../../src/destinations/vault/objects/vault-key.js'
import {flipBit, noise, said, vaultWorld} from '../../support/vault.js'

/** Two snapshots and two packs: `first` holds a, and `second` holds b. */
async function twoBackups() {
  const vault = await vaultWorld()
  await vault.old.write({'data/a': noise(5)}).backup()
  const [first] = vault.objects('packs')
  await vault.old.write({'data/b': noise(5)}).backup()
  const second = vault.objects('packs').find((path) => path !== first)
  const newest = [vault.objects('snapshots').at(-1), vault.objects('spare/snapshots').at(-1)]
  return {...vault, first, second, newest}
}

/** As a failing disk does it, leaving nothing for a listing to see. */
function rot(path) {
  const {atime, mtimeMs} = fs.statSync(path)
  flipBit(path)
  fs.utimesSync(path, atime, (Math.floor(mtimeMs) + 0.5) / 1000)
}

describe.each([
  ['with a flipped bit', ({second}) => flipBit(second), /is damaged/, 'repair'],
  ['with a damaged header', ({second}) => flipBit(second, 60), /another key/, 'repair'],
  ['swapped for another', ({first, second}) => fs.copyFileSync(first, second), /another object/, 'repair'],
  ['cut short', ({second}) => fs.truncateSync(second, 3000), /is damaged/, 'backup'],
  ['that is missing', ({second}) => fs.rmSync(second), /is missing/, 'backup'],
])('a pack %s', (_, harm, why, cure) => {
  test(`is reported, stops no other file, and is made good by a ${cure}`, async () => {
    const vault = await twoBackups()
    const {old, restored} = vault
    harm(vault)
    const result = await restored({verify: false}, 3)
    expect(result.said).toMatch(why)
    expect(result.tree).toEqual({a: old.tree('data').a})
    await (cure === 'repair' ? old.verify({repair: true}) : old.backup())
    // A copy must not be pointed at the damaged piece either.
    fs.renameSync(old.path('data/b'), old.path('data/c'))
    await old.backup()
    expect((await restored()).tree).toEqual(old.tree('data'))
  })
})

test.each([
  ['random', () => noise(50), 3],
  ['compressible', () => noise(25).toString('hex'), 21],
])('one flipped bit among %s files costs only its neighbours', async (_, content, most) => {
  const {old, objects, restored} = await vaultWorld()
  await old.write(Object.fromEntries(Array.from({length: 80}, (_, n) => [`data/${n}`, content()]))).backup()
  flipBit(objects('packs')[0], 700_000)
  const {tree} = await restored({}, 3)
  expect(old.tree('data')).toMatchObject(tree)
  expect(80 - Object.keys(tree).length).toBeGreaterThan(0)
  expect(80 - Object.keys(tree).length).toBeLessThanOrEqual(most)
})

test('verify finds a flipped bit in any other object, cached or not; it costs no file, and a backup mends it', async () => {
  const {world, old, objects, restored} = await vaultWorld()
  await old.write({'data/a': 'a'}).backup()
  for (const kind of [
    'vault.age',
    'snapshots',
    'parts',
    'spare/vault.age',
    'spare/snapshots',
    'spare/parts',
    'index',
  ]) {
    const path = objects(kind).at(-1)
    rot(path)
    expect(said(await old.verify({}, 3))).toContain(`${relative(world.path('vault'), path)} is damaged`)
    expect((await restored({}, /^(spare|index)/.test(kind) ? 0 : 3)).tree).toEqual(old.tree('data'))
    await old.backup({}, 'any')
    await old.verify()
  }
})

describe.each([
  ['damaged', ({newest}) => newest.map((path) => flipBit(path)), /is damaged, and has no good spare/],
  [
    'an older one under its name',
    ({newest, objects}) => newest.map((path) => fs.copyFileSync(objects('snapshots')[0], path)),
    /another object/,
  ],
  [
    'written under another key',
    async ({newest}) => {
      const file = await sealObject(await VaultKey.generate(), `snapshots/${basename(newest[0])}`, encodeDocument({}))
      for (const path of newest) fs.writeFileSync(path, file)
    },
    /another key/,
  ],
])('a newest snapshot that is %s', (_, harm, why) => {
  test('is reported, and the one before stands in until the next backup', async () => {
    const vault = await twoBackups()
    await harm(vault)
    const result = await vault.restored({}, 3)
    expect(result.said).toMatch(why)
    expect(Object.keys(result.tree)).toEqual(['a'])
    await vault.old.backup({}, 3)
    expect((await vault.restored()).tree).toEqual(vault.old.tree('data'))
  })
})

test("another vault's snapshot is reported, and keeps prune from removing content", async () => {
  const {world, old, objects, restored} = await twoBackups()
  const [foreign] = (await twoBackups()).newest
  fs.copyFileSync(foreign, world.path('vault/snapshots', basename(foreign)))
  const result = await restored({}, 3)
  expect(result.said).toMatch(/written under another key/)
  expect(result.tree).toEqual(old.tree('data'))
  expect(said(await old.prune({}, 3))).toMatch(/no file's content was removed/)
  expect(objects('packs')).toHaveLength(2)
})

test('a machine notices that the newest snapshot has gone', async () => {
  const {old, newest} = await twoBackups()
  for (const path of newest) fs.rmSync(path)
  expect(said(await old.verify({}, 3))).toMatch(/newest snapshot .* is missing/)
  await old.backup({}, 3)
  await old.verify()
})

test('a part that is lost in both copies costs only its own entries', async () => {
  const {old, objects, restored} = await vaultWorld()
  await old.write(Object.fromEntries(Array.from({length: 700}, (_, n) => [`data/m${n}`, '']))).backup()
  const shared = [...objects('parts'), ...objects('spare/parts')]
  await old.write({'data/z': 'z'}).backup()
  for (const path of [...objects('parts'), ...objects('spare/parts')]) if (!shared.includes(path)) fs.rmSync(path)
  const result = await restored({}, 3)
  expect(result.said).toMatch(/of the snapshot's 702 entries cannot be read/)
  expect(Object.keys(result.tree).length).toBeGreaterThan(0)
  await old.backup({}, 3)
  expect((await restored()).tree).toEqual(old.tree('data'))
})

test('a label whose only snapshot cannot be read is never taken for empty', async () => {
  const {old, objects} = await vaultWorld()
  await old.write({'data/a': 'a'}).backup()
  for (const path of [...objects('snapshots'), ...objects('spare/snapshots')]) flipBit(path)
  expect(said(await old.backup({}, 1))).toMatch(/No snapshot of this label can be read/)
})

test('a vault in a newer format is refused by name', async () => {
  const {world, old, identity} = await twoBackups()
  const marker = encodeDocument({format: 'computer-refresh-vault', version: 2})
  world.write({'vault/vault.age': await sealObject(new VaultKey(identity), 'vault.age', marker)})
  expect(said(await old.backup({}, 1))).toMatch(/vault format version 2/)
})
