import fs from 'node:fs'
import {expect, test} from 'vitest'
import {diskOf} from '../src/operations/audit/place.js'
import {findingsOf, linesOf, NOTES, setUp, typeFixes} from './support/audit.js'
import {initRepository} from './support/repositories.js'

test('is safe only with a backup that is whole and up to date', async () => {
  const {world, machine} = setUp()
  const first = await findingsOf(machine)
  expect(linesOf(first)).toEqual(['no-backup main: has no backup in ~/Dropbox/backup'])
  typeFixes(machine, first)
  const before = machine.tree()
  expect((await machine.ok(['audit'])).stdout).toContain('Safe to wipe')
  expect(machine.tree()).toEqual(before)

  machine.write({'notes/b.txt': 'b', 'Dropbox/backup/notes/a.txt': 'x'})
  const second = await findingsOf(machine)
  expect(linesOf(second)).toEqual([
    'damaged main: 1 file missing or damaged in the backup: notes/a.txt',
    'changed main: 1 change since the last backup (just now): ~/notes/b.txt',
  ])
  typeFixes(machine, second)
  await machine.ok(['audit'])

  const other = world.machine('other')
  fs.cpSync(machine.root, other.root, {recursive: true, preserveTimestamps: true})
  expect(linesOf(await findingsOf(other))).toEqual([expect.stringContaining('its backup is of another machine')])
})

test('what cannot be checked is never safe', async () => {
  const {machine} = setUp({}, {second: {destination: '~/Dropbox/second', mappings: [NOTES]}})
  await machine.ok(['backup'])
  expect(linesOf(await findingsOf(machine, ['--labels', 'main']))).toEqual(['unchecked second: left out by --labels'])
  initRepository(machine, 'broken').commit('one').write({'.git/index': 'broken'})
  machine.write({'closed/': {mode: 0}, 'notes/shut/': {mode: 0}})
  const manifest = Object.keys(machine.tree('Dropbox/second')).find((name) => /manifest/.test(name))
  machine.write({[`Dropbox/second/${manifest}`]: 'damaged'})
  const unchecked = linesOf(await findingsOf(machine)).filter((line) => line.startsWith('unchecked'))
  expect(unchecked.map((line) => line.split(':')[0])).toEqual(
    ['notes/shut', 'second', 'closed', 'broken'].map((subject) => `unchecked ${subject}`),
  )
})

test.each([
  ['/dev/nvme0n1p2', '/dev/nvme0n1p3', '/dev/nvme1n1p2'],
  ['/dev/sda1', '/dev/sda2', '/dev/sdb1'],
  ['/dev/disk3s1s1', '/dev/disk3s5', '/dev/disk4s1'],
  ['rpool/home', 'rpool/data', 'usb/data'],
])('%s is on the disk of %s, and not of %s', (own, same, other) => {
  expect(diskOf(same)).toBe(diskOf(own))
  expect(diskOf(other)).not.toBe(diskOf(own))
})
