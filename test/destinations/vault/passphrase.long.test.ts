import fs from 'node:fs'
import {expect, test} from 'vitest'
import {filesIn} from '../../support/tree.js'
import {flipBit, said, vaultWorld} from '../../support/vault.js'

const using = (passphrase) => ({env: {COMPUTER_REFRESH_PASSPHRASE: passphrase}})

test('a passphrase opens the vault on a blank machine, and is needed only once', async () => {
  const {world, old, machine, objects} = await vaultWorld({keyFile: false})
  old.write({'data/a': 'a'})
  expect(said(await old.backup({}, 1))).toMatch(/needs a passphrase/)
  expect(objects()).toEqual([])
  const first = await old.ok(['backup', '--json'], using('corréct horse'))
  expect(first.stdout).toMatch(/Keep the passphrase/)
  expect(first.output).not.toMatch(/horse|AGE-SECRET|age1/)
  const keys = filesIn(`${old.state}/keys`).map((name) => fs.statSync(`${old.state}/keys/${name}`).mode & 0o777)
  expect(keys).toEqual([0o600])

  const blank = machine()
  const before = world.tree('vault')
  expect(said(await blank.backup({adopt: true}, 1))).toMatch(/needs its passphrase/)
  expect((await blank.exits(1, ['restore'], using('wrong horse'))).stderr).toMatch(/Wrong passphrase/)
  expect(world.tree('vault')).toEqual(before)
  await blank.ok(['restore'], using('corréct horse'))
  expect(blank.tree('data')).toEqual(old.tree('data'))
  await blank.verify()

  flipBit(world.path('vault/key.age'))
  expect(said(await old.backup({}, 3))).toMatch(/key\.age was altered; no file is lost/)
  await old.verify()
  for (const copy of ['key.age', 'spare/key.age']) fs.rmSync(world.path('vault', copy))
  expect(said(await old.backup({}, 3))).toMatch(/passphrase no longer opens this vault/)
  expect(said(await machine().backup({adopt: true}, 1))).toMatch(/no readable key\.age/)

  await old.ok(['key', 'passwd'], using('battery staple'))
  await old.verify()
  flipBit(world.path('vault/key.age'), 5)
  const last = machine()
  await last.exits(3, ['restore'], using('battery staple'))
  expect(last.tree('data')).toEqual(old.tree('data'))
})
