// Vaults on drives that are full or take turns, and histories that are too long for a snapshot to name.
import fs from 'node:fs'
import {expect, onTestFinished, test, vi} from 'vitest'
import {DirectoryStore} from '../../../src/destinations/vault/stores/directory-store.js'
import {mountSmallDisk} from '../../support/mounts.js'
import {exec} from '../../support/needs.js'
import {b2ForTest} from '../../support/stores.js'
import {filesIn} from '../../support/tree.js'
import {noise, said, syncedVault, vaultWorld} from '../../support/vault.js'

function fill(path) {
  expect(() => fs.writeFileSync(path, Buffer.alloc(8 << 20))).toThrow(/ENOSPC/)
}

test('prune frees a drive that has no room even for a lock, and repacks with the room won', async (context) => {
  const destination = {type: 'folder', path: 'usb/vault', encrypt: true}
  const {world, old, restored} = await vaultWorld({destination, label: {'keep-days': 0}})
  mountSmallDisk(context, world, world.path('usb'), '4m')
  for (const n of [1, 2, 3]) await old.write({[`data/keep${n}`]: noise(200), 'data/old': noise(600)}).backup()
  await old.write({'data/old': noise(300)}).backup()
  await old.write({'data/old': null}).backup()
  const before = filesIn(world.path('usb'))
  // There is room for all but the last object.
  const {write} = DirectoryStore.prototype
  const spy = vi.spyOn(DirectoryStore.prototype, 'write').mockImplementation(function (key, data) {
    if (key.startsWith('spare/snapshots/')) fill(world.path('usb/other'))
    return write.call(this, key, data)
  })
  onTestFinished(() => spy.mockRestore())
  expect(said(await old.write({'data/new': noise(500)}).backup({}, 1))).toMatch(/is full/)
  spy.mockRestore()
  expect(filesIn(world.path('usb')).sort()).toEqual([...before, 'other'].sort())
  fill(world.path('usb/other'))
  expect((await old.prune()).labels[0].pruned).toMatchObject({snapshotsRemoved: 4, packsRemoved: 1, packsRewritten: 3})
  await old.write({'data/new': noise(1500)}).backup()
  expect((await restored()).tree).toEqual(old.tree('data'))
})

test('prune frees a bucket that takes no more uploads', async () => {
  const b2 = await b2ForTest()
  const {old, restored} = await vaultWorld({destination: b2.destination(), env: b2.env, label: {'keep-days': 0}})
  for (const size of [1, 2]) await old.write({'data/a': noise(size)}).backup()
  b2.inject({call: 'b2_upload_file', times: 100, status: 403, code: 'storage_cap_exceeded'})
  expect((await old.prune()).labels[0].pruned).toMatchObject({snapshotsRemoved: 1, packsRemoved: 1})
  expect((await restored()).tree).toEqual(old.tree('data'))
})

test('a prune that was cut off among its removals is finished by the next, whoever wrote the packs', async () => {
  const {old, machine, objects} = await vaultWorld({label: {'keep-days': 0}})
  for (const size of [1, 2]) await old.write({'data/a': noise(size)}).backup()
  const other = machine()
  const {remove} = DirectoryStore.prototype
  const spy = vi.spyOn(DirectoryStore.prototype, 'remove').mockImplementation(function (key) {
    return key.startsWith('packs/') ? Promise.reject(new Error('cut off')) : remove.call(this, key)
  })
  onTestFinished(() => spy.mockRestore())
  await other.prune({}, 1)
  spy.mockRestore()
  await other.prune()
  expect(objects('packs')).toHaveLength(1)
})

test.for(['blank', 'a copy'])('two drives take turns, the second begun as %s', async (start, context) => {
  const destination = {type: 'folder', path: 'usb/vault', encrypt: true}
  const {world, old} = await vaultWorld({
    destination,
    keyFile: false,
    env: {COMPUTER_REFRESH_PASSPHRASE: 'a long passphrase'},
  })
  for (const drive of ['one', 'two', 'usb']) mountSmallDisk(context, world, world.path(drive), '2m')
  const plug = (drive) => {
    exec('umount', [world.path('usb')])
    exec('mount', ['--bind', world.path(drive), world.path('usb')])
  }
  const backUp = async (text) => said(await old.write({'data/a': text}).backup())
  plug('one')
  await backUp('1')
  exec('cp', ['-a', world.path('one/vault'), world.path('early')])
  if (start === 'a copy') exec('cp', ['-a', world.path('one/vault'), world.path('two')])
  plug('two')
  expect(await backUp('22')).not.toMatch(/is gone/)
  for (const [index, drive] of ['two', 'two', 'one', 'two', 'one'].entries()) {
    plug(drive)
    expect(await backUp('x'.repeat(index + 3))).toBe('')
  }
  world.write({'one/vault': null})
  exec('cp', ['-a', world.path('early'), world.path('one/vault')])
  expect(said(await old.verify({}, 3))).toMatch(/newest snapshot .* is missing/)
})

test('a branch is told from the line after more snapshots than one can name, pruned or not', async () => {
  const {old, machine, holdBack} = await syncedVault({'keep-days': 0})
  await old.write({'data/a': 'a'}).backup()
  const arrive = await holdBack(() => old.write({'data/thesis': 'thesis'}).backup())
  const next = machine()
  await next.restore()
  for (let n = 2; n < 112; n++) expect(said(await next.write({'data/a': 'b'.repeat(n)}).backup())).toBe('')
  arrive()
  const warning = /^ this label has two histories.* holds 1 file that the latest never had: data\/thesis$/
  expect(said(await next.write({'data/a': 'c'}).backup())).toMatch(warning)
  expect((await next.prune()).labels[0].pruned.snapshotsKept).toBe(3)
  await next.write({'data/a': 'dd'}).backup()
  await next.prune()
  expect(said(await machine().verify())).toMatch(warning)
})
