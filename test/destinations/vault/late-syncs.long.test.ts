// Late syncs, two histories and wrong clocks. histories.long.test.ts has full and swapped drives.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {daysAgo, idsOf, noise, said, syncedVault, vaultWorld} from '../../support/vault.js'

test.each(['parts', 'snapshots'])('no backup follows a snapshot whose %s cannot be read yet', async (kind) => {
  const {old, machine, objects, restored, holdBack} = await syncedVault()
  await old.write({'data/a': 'a'}).backup()
  const arrive = await holdBack(() => old.write({'data/thesis': 'thesis'}).backup(), kind, {cutShort: true})
  const next = machine()
  await next.restore({}, 3)
  const before = objects()
  expect(said(await next.write({'data/b': 'b'}).backup({}, 1))).toMatch(/is incomplete/)
  await next.verify({repair: true}, 1)
  await next.prune({}, 3)
  expect(objects()).toEqual(before)

  // What --adopt went on without is named when it arrives after all.
  await next.backup({adopt: true}, 3)
  await next.verify()
  arrive()
  expect((await restored()).said).toMatch(/two histories.*data\/thesis/)
})

test('prune keeps the packs and parts of a snapshot that has not arrived, until told otherwise', async () => {
  const {old, machine, objects, restored, holdBack} = await syncedVault({'keep-days': 0})
  await old.write({'data/a': 'a'}).backup()
  const arrive = await holdBack(() => old.write({'data/thesis': 'thesis'}).backup(), 'snapshots|index')
  const before = objects()
  expect(said(await machine().prune())).toMatch(/that no snapshot names was kept/)
  await old.prune({}, 3)
  expect(objects()).toEqual(before)
  expect((await machine().prune({letGo: 'unfinished', dryRun: true})).labels[0].pruned.packsRemoved).toBe(1)
  arrive()
  expect((await restored()).tree).toEqual(old.tree('data'))
})

/** The old machine's last snapshot, with data/thesis, arrives after the next machine has made three. */
async function fork() {
  const vault = await syncedVault({'keep-days': 0})
  const {old, machine, holdBack} = vault
  await old.write({'data/a': 'a'}).backup()
  const arrive = await holdBack(() => old.write({'data/thesis': 'thesis'}).backup())
  const next = machine()
  await next.restore()
  for (const text of ['b', 'bb', 'bbb']) await next.write({'data/a': text}).backup()
  arrive()
  const stranded = (await next.snapshots()).labels[0].snapshots.filter((one) => one.stranded)
  expect(stranded).toHaveLength(1)
  return {...vault, next, id: stranded[0].id}
}

test('a stranded snapshot is named, outlasts prunes, and is forgotten once a backup has its files', async () => {
  const {next, id, objects} = await fork()
  await next.prune()
  await next.write({'data/a': 'cccc'}).backup()
  await next.prune()
  const [{message, fix}] = (await next.verify()).labels[0].notices
  expect(message).toMatch(/holds 1 file that the latest never had: data\/thesis$/)
  const command = fix.split(': computer-refresh ')[1].replace('~', next.root)
  await next.ok(command.split(' '))
  await next.write({'data/thesis': next.read(`stranded-${id}/data/thesis`)}).backup()
  expect(said(await next.write({'data/thesis': 'edited'}).backup())).toBe('')
  expect(said(await next.prune())).toBe('')
  expect(objects('snapshots')).toHaveLength(1)
})

test('--let-go removes a stranded snapshot, and never the latest', async () => {
  const {next, id} = await fork()
  const ids = await idsOf(next)
  expect(said(await next.prune({letGo: ids.at(-1)}, 2))).toMatch(/always stays/)
  expect(said(await next.prune({letGo: 'abc'}, 2))).toMatch(/no snapshot with the id/)
  await next.prune({letGo: id})
  expect(await idsOf(next)).toEqual(ids.filter((one) => one !== id))
  expect(said(await next.verify())).toBe('')
})

test('conflicted copies are named, and prune waits while one is the only copy', async () => {
  const {world, old, objects} = await vaultWorld({label: {'keep-days': 0}})
  for (const size of [1, 2]) await old.write({'data/a': noise(size)}).backup()
  fs.copyFileSync(world.path('vault/vault.age'), world.path('vault/vault.sync-conflict-20260101-120000-ABCDEFG.age'))
  expect(said(await old.verify())).toMatch(/1 conflicted copy.*the original is there too/)
  fs.renameSync(world.path('vault/index'), world.path('vault/index (conflicted copy)'))
  expect(said(await old.prune({}, 3))).toMatch(/2 conflicted copies.*may be stranded/)
  expect(objects('snapshots')).toHaveLength(2)
})

test.each([
  ['backup', 400],
  ['backup', -400],
  ['prune', 400],
  ['prune', -400],
])('a %s whose clock is %i days behind expires nothing early', async (command, days) => {
  const {old} = await vaultWorld()
  await daysAgo(100, () => old.write({'data/a': 'precious'}).backup())
  old.write({'data/a': 'spoilt'})
  if (command === 'prune') await old.backup()
  await daysAgo(days, () => old[command]())
  for (const ahead of [0, 0, 29, 29]) await daysAgo(-ahead, () => old.prune())
  expect(await idsOf(old)).toHaveLength(2)
  for (const ahead of [70, 70]) await daysAgo(-ahead, () => old.prune())
  expect(await idsOf(old)).toHaveLength(1)
})
