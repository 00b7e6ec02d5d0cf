import fs from 'node:fs'
import {identityToRecipient} from 'age-encryption'
import {expect, onTestFinished, test, vi} from 'vitest'
import {sha256Of} from '../../../src/system/ids.js'
import {b2ForTest} from '../../support/stores.js'
import {filesIn} from '../../support/tree.js'
import {noise, said, vaultWorld} from '../../support/vault.js'

const callsTo = (b2, call) => b2.calls.filter((one) => one.call === call).length
const packsIn = (b2) => b2.visible().filter(({fileName}) => fileName.includes('/packs/'))

async function onB2(more = {}) {
  const b2 = await b2ForTest()
  return {b2, ...(await vaultWorld({destination: b2.destination(more), env: b2.env}))}
}

function setClock(time) {
  vi.useFakeTimers({toFake: ['Date'], now: new Date(time), shouldAdvanceTime: true})
  onTestFinished(() => void vi.useRealTimers())
}

test('no name, content, hash or key is to be seen in the vault or its cache', async () => {
  const {world, old, identity, objects, restored} = await vaultWorld()
  old.write({'data/diary-of-secrets.txt': 'the treasure is here', 'data/big': noise(5000), 'data/empty': ''})
  await old.backup()
  expect((await restored()).tree).toEqual(old.tree('data'))
  const cache = filesIn(`${old.state}/vaults`).map((name) => `${old.state}/vaults/${name}`)
  const secrets = [
    'diary-of',
    'treasure',
    sha256Of('the treasure is here'),
    identity,
    await identityToRecipient(identity),
  ]
  for (const path of [...objects(), ...cache]) {
    const seen = path.slice(world.root.length) + fs.readFileSync(path, 'latin1')
    expect(secrets.filter((secret) => seen.includes(secret))).toEqual([])
  }
  for (const path of objects()) expect(fs.readFileSync(path, 'latin1')).toMatch(/^age-encryption.org\/v1\n/)
})

test('many files go through threads, and one change among them uploads little', async () => {
  const {b2, old, machine} = await onB2()
  old.write(Object.fromEntries(Array.from({length: 3000}, (_, n) => [`data/${n % 30}/${n}`, `file ${n} `.repeat(40)])))
  await old.ok(['backup'])
  const first = b2.uploadedBytes

  b2.calls.length = b2.uploadedBytes = 0
  await old.ok(['backup'])
  expect(b2.uploadedBytes).toBe(0)
  expect(b2.calls.length).toBeLessThanOrEqual(4)

  old.write({'data/7/7': 'changed'})
  await old.ok(['backup'])
  expect(b2.uploadedBytes).toBeLessThan(Math.min(100_000, first / 4))
  const blank = machine()
  await blank.ok(['restore'])
  expect(blank.tree('data')).toEqual(old.tree('data'))
})

test('content that is moved, repeated, brought back or appended to is not sent again', async () => {
  const {b2, old, restored} = await onB2()
  const [small, large] = [noise(300), noise(6000)]
  old.write({'data/a': small, 'data/twin': small, 'data/large': large})
  await old.backup()
  expect(b2.uploadedBytes).toBeLessThan(6_400_000)
  b2.uploadedBytes = 0
  await old.write({'data/a': null, 'data/twin': null, 'data/large': null, 'data/moved': large}).backup()
  await old.write({'data/back': small}).backup()
  expect(b2.uploadedBytes).toBeLessThan(20_000)
  await old.write({'data/moved': Buffer.concat([large, noise(1)])}).backup()
  expect(b2.uploadedBytes).toBeLessThan(1_100_000)
  expect((await restored()).tree).toEqual(old.tree('data'))
})

test('an interrupted upload resumes without its finished packs, even after a prune', async () => {
  const {b2, old, restored} = await onB2()
  await old.write({'data/a': 'a'}).backup()
  old.write({'data/film': noise(20_000)})
  // The lock, two indexes and one pack get through.
  b2.inject({call: 'b2_upload_file', after: 4, times: 1, status: 403, code: 'storage_cap_exceeded'})
  expect(said(await old.backup({}, 1))).toMatch(/cap/)
  expect(Object.keys((await restored()).tree)).toEqual(['a'])
  const finished = packsIn(b2).reduce((sum, {data}) => sum + data.length, 0)
  expect(finished).toBeGreaterThan(2_000_000)

  await old.prune()
  b2.uploadedBytes = 0
  await old.backup()
  expect(b2.uploadedBytes).toBeLessThan(20_050_000 - finished)
  expect((await restored()).tree).toEqual(old.tree('data'))
})

test('a restore of a glob downloads only the packs that it needs', async () => {
  const {b2, old, machine} = await onB2()
  for (const name of ['a', 'b', 'c']) await old.write({[`data/${name}`]: noise(10)}).backup()
  for (const file of packsIn(b2)
    .sort((x, y) => x.uploadTimestamp - y.uploadTimestamp)
    .slice(0, 2))
    b2.files.delete(file.fileId)
  const blank = machine()
  await blank.ok(['restore', 'refresh.yml', 'data/c'])
  expect(blank.tree('data')).toEqual({c: old.tree('data').c})
  b2.calls.length = 0
  await blank.ok(['restore', 'refresh.yml', 'data/c', '--to', 'copy'])
  // The snapshot, its part and the pack.
  expect(callsTo(b2, 'b2_download_file_by_name')).toBe(3)
})

test('--at takes an id, the start of one, or a date', async () => {
  const {old, machine} = await vaultWorld()
  for (const time of ['2026-03-01T10:00', '2026-03-01T18:30:20', '2026-03-05T09:00']) {
    setClock(time)
    await old.write({'data/when': time}).backup()
  }
  const [first] = (await old.snapshots()).labels[0].snapshots
  const at = async (text) => {
    const blank = machine()
    await blank.restore({at: text})
    return blank.read('data/when')
  }
  expect(await at(first.id)).toBe('2026-03-01T10:00')
  expect(await at(first.id.slice(0, 8).toUpperCase())).toBe('2026-03-01T10:00')
  expect(await at('2026-03-01 18:29')).toBe('2026-03-01T10:00')
  expect(await at('2026-03-01 18:30')).toBe('2026-03-01T18:30:20')
  expect(await at('2026-03-01')).toBe('2026-03-01T18:30:20')
  expect(await at('2026-04-01T00:00:00+02:00')).toBe('2026-03-05T09:00')
  const refusals = {
    '2026-02-28': /no snapshot from/,
    '2026-02-30': /neither/,
    yesterday: /neither/,
    [`${first.id}0`]: /no snapshot with/,
  }
  for (const [text, why] of Object.entries(refusals)) expect(said(await machine().restore({at: text}, 2))).toMatch(why)
  expect((await old.ok(['snapshots'])).stdout).toMatch(
    new RegExp(`${first.id} +2026-0\\d-\\d\\d \\d\\d:\\d\\d:\\d\\d +1 +16 B`),
  )
})

test('the latest snapshot is the last one made, whatever the clock said', async () => {
  const {old, restored} = await vaultWorld()
  setClock('2031-01-01')
  await old.write({'data/a': 'first'}).backup()
  setClock('2001-01-01')
  await old.write({'data/a': 'second!'}).backup()
  expect((await restored()).tree).toEqual(old.tree('data'))
})

test('a vault is not started in a plain backup, nor by a dry run', async () => {
  const {world, main, old, objects} = await vaultWorld()
  await old.write({'data/a': 'a'}).backup({dryRun: true})
  expect(objects()).toEqual([])
  world.config({main: {...main, destination: 'vault'}})
  await old.backup()
  const before = world.tree('vault')
  world.config({main})
  expect(said(await old.backup({}, 1))).toMatch(/holds a plain backup/)
  expect(world.tree('vault')).toEqual(before)
})

test('stats foretells the size of a vault, prices it, and changes nothing', async () => {
  const {b2, world, main, old} = await onB2()
  const stored = () => b2.visible().reduce((sum, {data}) => sum + data.length, 0)
  const stats = async (...args) => (await old.ok(['stats', 'refresh.yml', ...args, '--json'])).json().labels
  const photo = noise(400)
  old.write({'data/photo': photo, 'data/text': 'words '.repeat(200_000), 'more/same': photo, 'more/new': noise(200)})
  const [before] = await stats()
  expect(b2.uploadedBytes).toBe(0)
  expect(before).toMatchObject({
    now: {storedBytes: 0},
    next: {files: 2, bytes: 1_600_000},
    price: {dollarsPerTb: 6.95, asOf: '2026-09'},
  })
  await old.backup()
  expect(before.next.storedBytes / stored()).toBeCloseTo(1, 1)

  const mappings = main.mappings
  world.config({
    main: {mappings, destination: b2.destination({'price-per-tb': 20})},
    plain: {mappings, destination: 'copy'},
  })
  const [vault, plain] = await stats(old.path('more'))
  expect(vault.now).toMatchObject({storedBytes: stored(), dollarsPerMonth: (stored() / 1e12) * 20})
  expect(vault.added.storedBytes / 200_000).toBeCloseTo(1, 1)
  expect(plain.added).toMatchObject({files: 2, storedBytes: 600_000})
  expect((await old.ok(['stats'])).stdout).toMatch(/after the next backup +2 +1\.6 MB +4\d\d KB +< \$0\.01/)
  expect((await old.exits(2, ['stats', 'refresh.yml', 'nowhere'])).stderr).toMatch(/does not exist/)
})
