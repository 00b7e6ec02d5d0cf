import fs from 'node:fs'
import {expect, test} from 'vitest'
import {CODE, findingsOf, linesOf, NOTES, setUp, typeFixes} from '../support/audit.js'
import {initRepository} from '../support/repositories.js'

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
  await machine.hasBackedUp()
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

test('adding a folder keeps its secrets out of a plain label', async () => {
  const {machine} = setUp(
    {},
    {
      private: {
        destination: {type: 'folder', path: '~/Dropbox/vault', encrypt: true},
        mappings: [{from: '~/tax', to: 'tax'}],
      },
    },
  )
  machine.write({'tax/t': 't', 'Documents/.env': 'A=b', 'Documents/a[1]/id_rsa': 'key', 'Documents/cv.txt': 'cv'})
  await machine.ok(['add', 'refresh.yml', '~/Documents/.env', '~/Documents'])
  const documentsOf = async (label) =>
    (await machine.ok(['files', '--labels', label])).stdout.match(/(?<=Documents\/).*/g)
  expect(await documentsOf('main')).toEqual(['cv.txt'])
  expect(await documentsOf('private')).toEqual(['.env', 'a[1]/id_rsa'])
})

test('a secret that reached a plain label counts until its last copy is gone', async () => {
  const {machine} = setUp()
  machine.write({'Documents/id_rsa': 'key', 'Documents/cv.txt': 'cv'})
  expect((await machine.ok(['add', 'refresh.yml', '~/Documents'])).stderr).toContain('id_rsa: may hold secrets')
  await machine.ok(['backup'])
  await machine.ok(['exclude', 'refresh.yml', '~/Documents/id_rsa'])
  await machine.ok(['backup'])
  const findings = await findingsOf(machine)
  expect(linesOf(findings)).toEqual([expect.stringMatching(/^secret Dropbox\/backup\/_refresh\/previous\/.*id_rsa: /)])
  typeFixes(machine, findings)
  await machine.ok(['audit'])
})

test('a project that is no repository is a finding, however small', async () => {
  const {machine} = setUp({'app-config': CODE})
  machine.write({'src/sketch/main.c': 'int', 'a.txt': '1', 'b.txt': '22', 'c.txt': '333', 'd/1': '1234', 'd/2': '5'})
  await machine.hasBackedUp()
  const {stdout} = await machine.exits(3, ['audit'])
  expect(stdout).toContain('uncovered ~/src/sketch: is no repository, and no label covers 1 file, 3 B')
  expect(stdout).toContain('~/d (2 files, 5 B), ~/c.txt (3 B), ~/b.txt (2 B) and 1 more (--verbose shows all)')
})
