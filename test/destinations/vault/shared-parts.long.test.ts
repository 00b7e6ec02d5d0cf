// A part of the manifest that lies inside an untouched folder goes into the next snapshot unread.

import fs from 'node:fs'
import {setTimeout as sleep} from 'node:timers/promises'
import {expect, onTestFinished, test, vi} from 'vitest'
import {PartWriter} from '../../../src/destinations/vault/snapshots/parts.js'
import {vaultWorld} from '../../support/vault.js'

const FILES = 4000

async function largeVault() {
  const vault = await vaultWorld()
  const files = Array.from({length: FILES}, (_, index) => [
    `data/${'bcd'[index % 3]}/${index % 7}/${index}`,
    `${index}`,
  ])
  vault.old.write({'data/a': 'first', ...Object.fromEntries(files)})
  // A folder that has only just changed gets no stamp.
  await sleep(30)
  const written = vi.spyOn(PartWriter.prototype, 'add')
  onTestFinished(() => void vi.restoreAllMocks())
  /** Gives how many lines it spelled out, having checked that all of it comes back. */
  async function backUp() {
    written.mockClear()
    const {total} = (await vault.old.backup()).labels[0]
    const lines = written.mock.calls.reduce((sum, [text]) => sum + text.lines.length, 0)
    expect((await vault.restored()).tree).toEqual(vault.old.tree('data'))
    const {labels} = JSON.parse((await vault.old.ok(['snapshots', 'refresh.yml', '--json'])).stdout)
    expect(labels[0].snapshots).toContainEqual(expect.objectContaining({files: total.files, bytes: total.bytes}))
    return lines
  }
  expect(await backUp()).toBeGreaterThan(FILES)
  return {...vault, backUp}
}

test('a small change spells out few lines, and the snapshot is whole', async () => {
  const {old, backUp} = await largeVault()
  old.write({'data/a': 'second', 'data/c/3/new': '17', 'data/e': 'last'})
  fs.rmSync(old.path('data/c/3/10'))
  expect(await backUp()).toBeLessThan(FILES / 2)
})

test('no part is shared once the origins have other numbers', async () => {
  const {world, main, old, backUp} = await largeVault()
  old.write({'code/.env': 'x'})
  world.config({main: {...main, 'app-config': {from: '~/code', to: 'code', files: {include: ['.env']}}}})
  expect(await backUp()).toBeGreaterThan(FILES)
})

test('nor while a pack has lost its index', async () => {
  const {old, objects, backUp} = await largeVault()
  for (const index of objects('index/')) fs.rmSync(index)
  old.write({'data/a': '17'})
  expect(await backUp()).toBeGreaterThan(FILES)
})
