import fs from 'node:fs'
import {expect, test} from 'vitest'
import {isKeyOnlyHere} from '../../../src/destinations/vault/keys/keyring.js'
import {askNewPassphrase} from '../../../src/destinations/vault/keys/passphrase.js'
import {useEnvironment} from '../../support/stores.js'
import {said, vaultWorld} from '../../support/vault.js'

test('a key without a passphrase is exported, and imported however it was saved', async () => {
  const {world, old, machine} = await vaultWorld({keyFile: false})
  const spec = {type: 'folder', path: world.path('vault')}
  expect((await old.ok(['key', 'init', '--no-passphrase'])).stderr).toMatch(/key export/)
  expect((await old.exits(1, ['key', 'init', '--no-passphrase'])).stderr).toMatch(/already holds a vault/)
  await old.write({'data/a': 'a'}).backup()
  useEnvironment(old.env)
  expect((await old.exits(2, ['key', 'export', '--json'])).output).not.toMatch(/AGE-SECRET/)
  expect(isKeyOnlyHere(spec)).toBe(true)
  const {stdout} = await old.ok(['key', 'export'])
  expect(stdout).toMatch(/^#.*\nAGE-SECRET-KEY-1[0-9A-Z]{58}\n$/)
  expect(isKeyOnlyHere(spec)).toBe(false)

  const blank = machine()
  expect(said(await blank.restore({}, 1))).toMatch(/whose key this machine lacks/)
  const mistyped = await blank.exits(2, ['key', 'import'], {
    input: stdout.replace(/(?<=KEY-1)./, (was) => (was === 'Q' ? 'P' : 'Q')),
  })
  expect(mistyped.stderr).toMatch(/wrong character/)
  expect(mistyped.stderr).not.toMatch(/AGE-SECRET/)
  expect((await blank.exits(1, ['key', 'import', 'refresh.yml', 'vault.key'])).stderr).toMatch(/does not open/)
  world.write({'saved.txt': Buffer.from(`\ufeff${stdout.replaceAll('\n', '\r\n')}`, 'utf16le')})
  await blank.ok(['key', 'import', 'refresh.yml', 'saved.txt'])
  await blank.restore()
  expect(blank.tree('data')).toEqual(old.tree('data'))
})

test('a vault that was replaced under a remembered key is noticed, and left alone', async () => {
  const {world, old} = await vaultWorld()
  await old.write({'data/a': 'a'}).backup()
  const other = await vaultWorld()
  await other.old.write({'data/b': 'b'}).backup()
  world.write({vault: null})
  fs.cpSync(other.world.path('vault'), world.path('vault'), {recursive: true})
  const before = world.tree('vault')
  expect(said(await old.backup({}, 1))).toMatch(/is not this vault's/)
  delete old.env.COMPUTER_REFRESH_KEY_FILE
  expect(said(await old.backup({}, 1))).toMatch(/may have been replaced/)
  expect(world.tree('vault')).toEqual(before)
  old.env.COMPUTER_REFRESH_KEY_FILE = other.world.path('vault.key')
  expect(said(await old.verify())).toMatch(/with another key than/)
})

test('a new passphrase must be typed twice alike', async () => {
  const typing = (...answers) => ({secret: async () => answers.shift()})
  expect(await askNewPassphrase(typing('', 'one', 'two', 'three', 'three'), 'here')).toBe('three')
  await expect(askNewPassphrase(typing('a', 'b', 'c', 'd', 'e', 'f'), 'here')).rejects.toThrow(/No passphrase/)
})

test('no key is made, and no vault called empty, where a drive has gone', async () => {
  const {world, old} = await vaultWorld({destination: {type: 'folder', path: 'drive/vault', encrypt: true}})
  fs.symlinkSync('unplugged', world.path('drive'))
  expect((await old.exits(1, ['key', 'init'])).stderr).toMatch(/not to be mounted/)
  expect(said(await old.snapshots({}, 1))).toMatch(/not to be mounted/)
})

test('a vault that is put back in place of its successor is read, but written to only after --adopt', async () => {
  const {world, old} = await vaultWorld({keyFile: false})
  const move = (from, to) => fs.renameSync(world.path(from), world.path(to))
  const start = () => old.ok(['key', 'init', '--no-passphrase'])
  await start()
  await old.write({'data/a': 'a'}).backup()
  move('vault', 'abandoned')
  await start()
  await old.backup({adopt: true})
  move('vault', 'successor')
  move('abandoned', 'vault')
  const before = world.tree('vault')
  old.write({'data/secret': 'new'})
  for (let run = 0; run < 2; run++) expect(said(await old.backup({}, 1))).toMatch(/earlier vault/)
  expect(said(await old.verify())).toMatch(/earlier vault/)
  expect(world.tree('vault')).toEqual(before)
  await old.backup({adopt: true})
  expect(world.tree('vault')).not.toEqual(before)

  // From then on the two may take turns.
  move('vault', 'abandoned')
  move('successor', 'vault')
  expect(said(await old.backup())).toMatch(/with another key than/)
})
