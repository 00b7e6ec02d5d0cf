import fs from 'node:fs'
import {expect, test} from 'vitest'
import {daysAgo, flipBit, idsOf, noise, said, vaultWorld} from '../../support/vault.js'

const sizeOf = (paths) => paths.reduce((sum, path) => sum + fs.statSync(path).size, 0)

test('a snapshot stays for keep-days after it was replaced, and the newest stays for good', async () => {
  const {world, main, old, objects, restored} = await vaultWorld()
  for (const days of [90, 60, 20]) await daysAgo(days, () => old.write({'data/a': noise(days)}).backup())
  const ids = await idsOf(old)
  const before = world.tree('vault')
  expect((await old.ok(['prune', '--dry-run'])).stdout).toMatch(/Would remove 1 snapshot and 1 pack.* 9\d KB/)
  expect(world.tree('vault')).toEqual(before)

  const size = sizeOf(objects())
  const {pruned} = (await old.prune()).labels[0]
  expect(pruned.bytesFreed).toBe(size - sizeOf(objects()))
  expect(await idsOf(old)).toEqual(ids.slice(1))
  expect(Object.keys((await restored({at: ids[1]})).tree)).toEqual(['a'])

  world.config({main: {...main, 'keep-days': 1}})
  await old.prune()
  expect(await idsOf(old)).toEqual(ids.slice(2))
  expect(objects('packs')).toHaveLength(1)
  expect((await restored()).tree).toEqual(old.tree('data'))
  const tidy = world.tree('vault')
  await old.prune()
  expect(world.tree('vault')).toEqual(tidy)
})

test('a mostly dead pack is rewritten, and labels that share it keep their own history', async () => {
  const {world, main, old, objects, machine} = await vaultWorld({label: {'keep-days': 0}})
  const other = {destination: main.destination, mappings: [{from: '~/other', to: 'other'}]}
  world.config({main, other})
  const shared = noise(20)
  old.write({'data/dead': noise(500), 'data/live': noise(20), 'data/shared': shared, 'other/shared': shared})
  await old.backup()
  const earlier = old.tree('other')
  await old.write({'data/dead': null, 'data/shared': null, 'other/shared': 'changed'}).backup()
  const others = await idsOf(old, 1)

  world.config({main})
  expect((await old.prune()).labels[0].pruned).toMatchObject({snapshotsRemoved: 1, packsRewritten: 1})
  expect(sizeOf(objects('packs'))).toBeLessThan(45_000)
  world.config({main, other})
  await old.prune()
  expect(await idsOf(old, 1)).toEqual(others)
  await old.verify()
  const blank = machine()
  await blank.restore({labels: ['other'], at: others[0]})
  expect(blank.tree('other')).toEqual(earlier)
  const before = objects()
  await old.backup()
  expect(objects()).toEqual(before)
})

test('the last whole snapshot stays while the newest has lost a pack', async () => {
  const {old, objects} = await vaultWorld({label: {'keep-days': 0}})
  await old.write({'data/a': 'first'}).backup()
  const [first] = objects('packs')
  await old.write({'data/a': 'second!'}).backup()
  fs.rmSync(objects('packs').find((path) => path !== first))
  await old.prune()
  expect(await idsOf(old)).toHaveLength(2)
  expect(objects('packs')).toEqual([first])
})

test('no content goes while a snapshot is unreadable, and a later backup lets that expire', async () => {
  const {old, objects, restored} = await vaultWorld({label: {'keep-days': 0}})
  for (const size of [1, 2]) await old.write({'data/a': noise(size)}).backup()
  for (const folder of ['snapshots', 'spare/snapshots']) flipBit(objects(folder).at(-1))
  expect(said(await old.prune({}, 3))).toMatch(/no file's content was removed/)
  expect(objects('packs')).toHaveLength(2)
  await old.backup({}, 3)
  await old.prune({}, 3)
  await old.prune()
  expect(objects('snapshots')).toHaveLength(1)
  expect((await restored()).tree).toEqual(old.tree('data'))
})

test("files that are not the vault's are left alone, and a plain destination is explained", async () => {
  const {world, main, old} = await vaultWorld({label: {'keep-days': 0}})
  world.config({main, plain: {...main, destination: 'copy'}})
  for (const size of [1, 2]) await old.write({'data/a': noise(size)}).backup()
  world.write({'vault/packs/notes.txt': 'mine', 'vault/readme': 'mine'})
  expect((await old.ok(['prune'])).stdout).toMatch(/Removed 1 snapshot[\s\S]*plain destination/)
  expect(world.read('vault/packs/notes.txt') + world.read('vault/readme')).toBe('minemine')
  expect((await old.snapshots()).labels[1]).toMatchObject({history: false, snapshots: [{files: 1, bytes: 2000}]})
})
