import fs from 'node:fs'
import {setTimeout as sleep} from 'node:timers/promises'
import {expect, test} from 'vitest'
import {b2ForTest} from '../../support/stores.js'
import {noise, vaultWorld} from '../../support/vault.js'
import {testInterruptions} from '../../support/vault-races.js'
import {until} from '../../support/world.js'

testInterruptions(0, 1)

test('backups and prunes that are really killed leave a vault that restores, and no litter', async () => {
  const {world, old, objects, restored} = await vaultWorld({label: {'keep-days': 0}})
  await old.write({'data/steady': noise(50)}).backup()
  for (let round = 0; round < 24; round++) {
    const before = old.tree('data')
    const after = old.write({[`data/${round % 3}`]: noise(3000), [`data/small${round}`]: noise(1)}).tree('data')
    for (const command of ['backup', 'prune']) {
      const {child, done} = old.start([command])
      await until(() => fs.readdirSync(world.path('vault/locks')).length > 0 || child.exitCode !== null)
      await sleep(round * 6)
      child.kill('SIGKILL')
      await done
      expect(command === 'backup' ? [before, after] : [after]).toContainEqual((await restored()).tree)
      await old.backup()
      expect(objects('locks')).toEqual([])
    }
  }
  await old.prune()
  expect(fs.readdirSync(world.path('vault')).filter((name) => name.startsWith('.'))).toEqual([])
  expect(objects('index')).toHaveLength(objects('packs').length)
  await old.verify()
})

test('among 50,000 files, no change costs B2 at most 10 calls, and one change under 200 KB', async () => {
  const b2 = await b2ForTest()
  const {old} = await vaultWorld({destination: b2.destination(), env: b2.env})
  old.write(
    Object.fromEntries(Array.from({length: 50_000}, (_, n) => [`data/${n % 50}/${n % 5000}/${n}`, `file ${n}`])),
  )
  await old.ok(['backup'])
  b2.calls.length = b2.uploadedBytes = 0
  await old.ok(['backup'])
  expect(b2.calls.length).toBeLessThanOrEqual(10)
  expect(b2.uploadedBytes).toBe(0)
  await old.write({'data/7/7/7': 'changed'}).ok(['backup'])
  expect(b2.uploadedBytes).toBeLessThan(200_000)
})

test('files that span more packs than are held at once come back whole, on several threads', async () => {
  const {old, machine} = await vaultWorld()
  const text = (kilobytes) => noise(kilobytes / 2).toString('hex')
  const files = {'data/film': noise(70_000), 'data/log': text(12_000)}
  for (let index = 0; index < 20; index++) files[`data/${index}`] = index % 4 ? noise(2001 + index * 99) : text(602)
  await old.write(files).ok(['backup'])
  const next = machine()
  await next.ok(['restore'])
  for (const [name, content] of Object.entries(files))
    expect(fs.readFileSync(next.path(name)).equals(Buffer.from(content)), name).toBe(true)
})
