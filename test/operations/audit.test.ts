import fs from 'node:fs'
import {expect, test} from 'vitest'
import {dataOutsideHome} from '../../src/operations/audit/unjudged.js'

import {accountOf, CODE, findingsOf, linesOf, NOTES, setUp, typeFixes} from '../support/audit.js'
import {needsPermissions} from '../support/needs.js'
import {initRepository} from '../support/repositories.js'
import {makeWorld} from '../support/world.js'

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

test('the files that are kept for undo are at risk, unlike the rest of local state', async () => {
  const {machine} = setUp()
  machine.env.XDG_STATE_HOME = machine.path('.local/state')
  await machine.write({'notes/b.txt': 'b'}).ok(['backup'])
  await machine.write({'notes/b.txt': null}).ok(['restore'])
  await machine.ok(['undo'])
  await machine.write({'notes/a.txt': 'an edit'}).ok(['restore'])
  const findings = await findingsOf(machine)
  expect(linesOf(findings)).toEqual([
    expect.stringMatching(/undo\/.*\/kept: what a restore replaced .* only copy: 1 file, 7 B$/),
    expect.stringMatching(/undo\/.*\/removed: what an undo took away .* only copy: 1 file, 1 B$/),
  ])
  typeFixes(
    machine,
    findings.map(({fix}) => ({fix: fix.split('let them go: ')[1]})),
  )
  expect((await machine.ok(['audit', '--json'])).json().account).toMatchObject({letGo: {files: 2}, atRisk: {files: 0}})

  // A restore that has been undone cannot be undone again, so that is not advised.
  await machine.write({'notes/b.txt': 'an edit'}).ok(['restore'])
  await machine.write({'notes/b.txt': 'another'}).exits(3, ['undo'])
  const kept = (await findingsOf(machine)).filter(({path}) => path?.endsWith('/kept'))
  expect(kept).toMatchObject([{fix: expect.stringMatching(/^Move what you need/)}])
})

test('what cannot be checked is never safe', async () => {
  const {machine} = setUp({}, {second: {destination: '~/Dropbox/second', mappings: [NOTES]}})
  await machine.hasBackedUp()
  expect(linesOf(await findingsOf(machine, ['--labels', 'main']))).toEqual(['unchecked second: left out by --labels'])
  initRepository(machine, 'broken').commit('one').write({'.git/index': 'broken'})
  machine.write({'closed/': {mode: 0}, 'notes/shut/': {mode: 0}})
  for (const name of Object.keys(machine.tree('Dropbox/second')).filter((each) => /manifest/.test(each)))
    machine.write({[`Dropbox/second/${name}`]: 'damaged'})
  const unchecked = linesOf(await findingsOf(machine)).filter((line) => line.startsWith('unchecked'))
  expect(unchecked.map((line) => line.split(':')[0]).sort()).toEqual(
    ['broken', 'closed', 'notes/shut', 'second'].map((subject) => `unchecked ${subject}`),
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
  await machine.ok(['add', '~/Documents/.env'])
  await machine.ok(['add', '~/Documents', '--labels', 'main'])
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

test('every file has one fate, and size plays no part', async () => {
  const {machine} = setUp({exclude: ['*.log'], audit: {ignore: ['~/Downloads']}, 'app-config': CODE})
  machine.write({
    'notes/old.log': 'let go by a rule',
    'Downloads/a': 'let go by name',
    'elsewhere.log': 'no rule of a mapping reaches here',
    '.cache/a': 'rebuildable',
    'src/sketch/package.json': '{}',
    'src/sketch/node_modules/a/index.js': 'rebuildable',
    'Documents/build/plan.txt': 'a name is no evidence',
    'Library/Mail/inbox': 'mail',
    'Dropbox/photo': 'synced',
    'Dropbox/big.nosync/film': 'not synced',
    'OneDrive/photo': 'only named so',
    empty: '',
    dangling: {link: 'nowhere'},
    'vault/wallet/id_rsa': 'key',
  })
  await machine.ok(['backup'])
  const {account, small, findings} = (await machine.exits(3, ['audit', '--json'])).json()
  expect(account).toMatchObject({
    saved: {files: 1, bytes: 1},
    rebuildable: {files: 2, bytes: 22},
    letGo: {files: 2},
    atRisk: {files: 9},
  })
  const all = Object.values<string>(machine.tree()).filter((about) => /^(file|link)/.test(about))
  expect(Object.values<{files: number}>(account).reduce((sum, {files}) => sum + files, 0)).toBe(all.length)
  expect(small).toEqual([])
  const [first, ...rest] = findings.map(({fix}) => fix.replace('computer-refresh add refresh.yml ', ''))
  expect(first).toBe('--encrypt ~/vault')
  expect(rest.sort()).toEqual(
    [
      'Documents',
      'Dropbox/big.nosync',
      'Library/Mail',
      'OneDrive',
      'dangling',
      'elsewhere.log',
      'empty',
      'src/sketch',
    ].map((path) => `~/${path}`),
  )
  expect((await machine.exits(3, ['audit'])).stdout).toMatch(/^ {2}at risk +9 files +\d+ B$/m)
})

test('a folder that is only named Dropbox is on this disk', async () => {
  const {machine} = setUp()
  await machine.write({'Dropbox/.dropbox': null}).ok(['backup'])
  expect(linesOf(await findingsOf(machine))).toEqual([
    'same-disk Dropbox/backup: this backup is on this same disk: ~/Dropbox shows no sign that Dropbox syncs it',
  ])
  expect((await accountOf(machine)).saved).toBeUndefined()
})

test("typing our own commands does not make a shell's history unsaved", async () => {
  const {machine} = setUp({mappings: [NOTES, {from: '~', to: 'home', files: ['.zsh_history']}]})
  const typed = ': 1700000000:0;ls\n: 1700000001:0;computer-refresh backup\n'
  await machine.write({'.zsh_history': typed}).ok(['backup'])
  await machine.write({'.zsh_history': `${typed}: 1700000002:0;computer-refresh audit\n`}).ok(['audit'])
  machine.write({'.zsh_history': `${typed}: 1700000002:0;a clever one-liner\n`})
  expect(linesOf(await findingsOf(machine))).toEqual([expect.stringMatching(/^changed main: .*zsh_history$/)])
})

test('a file that cannot be read is at risk, and its fix saves it', async (context) => {
  needsPermissions(context)
  const {machine} = setUp()
  await machine.ok(['backup'])
  machine.write({'notes/shut': {content: 's', mode: 0}})
  const findings = await findingsOf(machine)
  expect(findings[0].fix).toBe('chmod -R u+rX ~/notes/shut && computer-refresh backup refresh.yml')
  typeFixes(machine, findings.slice(0, 1))
  expect(await accountOf(machine)).not.toHaveProperty('atRisk')
})

test('ignore lets a path go, and says what is still saved', async () => {
  const {world, machine} = setUp()
  await machine.write({'old [1]/a': 'a', 'x/b.iso': 'b'}).ok(['backup'])
  expect((await machine.ok(['ignore', '~/old [1]', '*.iso', '~/notes'])).stderr).toContain('"main" still saves it')
  const {stdout} = await machine.ok(['audit'])
  expect(stdout).toMatch(
    /let go +2 files[\s\S]*Dropbox may still be uploading[\s\S]*key(ring|chain)[\s\S]*Safe to wipe/i,
  )
  const text = world.read('refresh.yml')
  expect((await machine.ok(['ignore', 'refresh.yml', '~/old [1]/a'])).stdout).toContain('already let go')
  expect((await machine.exits(2, ['ignore', '~/Downlaods'])).stderr).toContain('does not exist')
  expect(world.read('refresh.yml')).toBe(text)
})

test('servers that keep data outside the home are named', () => {
  const world = makeWorld().write({
    'var/lib/postgresql/15/main/PG_VERSION': '15',
    'var/lib/mysql/': {},
    'opt/homebrew/var/postgresql@16/x': '',
    'var/lib/docker/volumes/a': '',
  })
  expect(dataOutsideHome((path) => path.endsWith('docker'), world.root)).toEqual([
    `${world.path('var/lib/postgresql')} and ${world.path('opt/homebrew/var/postgresql@16')} may hold PostgreSQL databases. Export what you need.`,
  ])
})
