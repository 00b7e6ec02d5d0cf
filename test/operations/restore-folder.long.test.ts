import fs from 'node:fs'
import {expect, test, vi} from 'vitest'
import {stringify} from 'yaml'
import {twoHomes, vaultAt, WHOLE_HOME} from '../support/homes.js'

const labelsIn = (folder) => ({
  plain: {destination: `${folder}/plain`, mappings: [{from: '~', to: 'home', files: ['.zshrc']}]},
  home: {destination: vaultAt(`${folder}/more/vault`), mappings: [WHOLE_HOME]},
  notes: {destination: {type: 'zip', path: `${folder}/notes.zip`}, mappings: [{from: '~/Notes', to: 'notes'}]},
})
const FILES = {'.zshrc': 'z', 'Notes/a.md': 'a', '.ssh/id': 'key', '.local/state/app/x': 'x'}

async function backedUp(folder, yaml) {
  const {world, old, next} = await twoHomes({})
  old.write({...FILES, [yaml]: stringify(labelsIn(folder))})
  await old.ok(['backup', old.path(yaml)])
  return {world, old, next}
}

test('a folder of backups serves every command that reads, wherever it now is', async () => {
  const {world, old, next} = await backedUp('~/drive', 'refresh.yml')
  const copy = `# A copy, which every backup writes anew. Edit the original: ~/refresh.yml\n${old.read('refresh.yml')}`
  old.write({
    'drive/refresh.yml': `${copy}far: {destination: /far, mappings: [{from: ~/x, to: x}]}\n`,
    'drive/photos.zip': 'PK\x03\x04',
  })
  fs.renameSync(old.path('drive'), next.path('usb'))
  const usb = next.path('usb')
  expect(
    (await next.ok(['verify', usb, '--json']))
      .json()
      .labels.map(({label}) => label)
      .sort(),
  ).toEqual(['home', 'notes', 'plain'])
  expect((await next.ok(['search', usb, 'a.md'])).stdout).toMatch(/notes\/a.md[\s\S]*home\/Notes\/a.md/)
  expect((await next.exits(3, ['status', usb])).stderr).toContain('photos.zip: passed over')
  await next.ok(['restore', usb, '--labels', 'plain', '--to', 'out'], {env: {COMPUTER_REFRESH_KEY_FILE: ''}})
  expect(world.read('out/home/.zshrc')).toBe('z')

  expect((await next.exits(1, ['restore', usb, '--all'])).stderr).toContain('add --yes')
  const {stdout, stderr} = await next.ok(['restore', usb, '--all', '--yes'])
  for (const [path, content] of Object.entries(FILES)) expect(next.read(path)).toBe(content)
  expect(stderr).toContain('its label "far" goes to /far')
  expect(stdout).toMatch(
    /Go on with the YAML file ~\/refresh.yml\..* "plain" to ~\/usb\/plain.*backup ~\/refresh.yml\n$/,
  )
  await next.write({'refresh.yml': stringify(labelsIn('~/usb'))}).ok(['backup', next.path('refresh.yml')])
})

test('a YAML file in the folder is used, unless its destinations are not there', async () => {
  const {world, old, next} = await backedUp('~/drive', 'drive/refresh.yml')
  fs.renameSync(old.path('drive'), next.path('usb'))
  expect((await next.exits(1, ['restore', next.path('usb')])).stderr).toContain('The YAML file saved in this backup')
  fs.renameSync(next.path('usb'), next.path('drive'))
  const edited = `# Edited for this machine.\n${stringify(labelsIn('.'))}`
  next.write({'drive/refresh.yml': edited})
  expect((await next.ok(['restore', next.path('drive'), '--all'])).stderr).toContain('this is the YAML file in use')
  expect([next.read('drive/refresh.yml'), next.read('.ssh/id')]).toEqual([edited, 'key'])
  for (const _ of [1, 2]) await next.ok(['backup'], {cwd: next.path('drive')})
  world.write({'bad/refresh.yml': 'a: {destination: x, mapings: []}'})
  expect((await next.exits(2, ['restore', 'bad'])).stderr).toContain('mapings')
})

test('two backups of one label are refused by name, and a copy inside a mirror is no backup', async () => {
  const {world, old, next} = await twoHomes({
    main: {destination: './drive/bk', mappings: [{from: '~/data', to: 'data'}]},
  })
  await old.write({'data/a': 'a'}).ok(['backup', '--zip', old.path('data/earlier.zip')])
  await old.ok(['backup'])
  await next.ok(['restore', 'drive/bk', '--yes'])
  await old.ok(['backup', '--zip', 'drive/export.zip'])
  const {stderr} = await next.exits(2, ['restore', 'drive'])
  expect(stderr).toContain('2 backups of a label named "main": bk and export.zip')
  expect(stderr).toContain(`computer-refresh restore ${world.path('drive/export.zip')}`)
})

test('one passphrase is asked for once, for two vaults', async () => {
  const label = (name) => ({destination: vaultAt(`./drive/${name}`), mappings: [{from: `~/${name}`, to: name}]})
  const {world, old, next} = await twoHomes({a: label('a'), b: label('b')})
  const passphrase = 'a made-up passphrase'
  await old
    .write({'a/1': '1', 'b/2': '2'})
    .ok(['backup'], {env: {COMPUTER_REFRESH_KEY_FILE: '', COMPUTER_REFRESH_PASSPHRASE: passphrase}})
  vi.stubEnv('HOME', next.root).stubEnv('XDG_STATE_HOME', world.path('state'))
  world.cleanUps.push(() => vi.unstubAllEnvs())
  const secret = vi.fn(async () => passphrase)
  const {restore} = await import('../../dist/index.js')
  const {exitCode} = await restore(world.path('drive'), {
    all: true,
    prompts: {secret, text: secret, confirm: async () => true},
  })
  expect([exitCode, secret.mock.calls.length, next.read('a/1'), next.read('b/2')]).toEqual([0, 1, '1', '2'])
})

test('what `status` of a folder advises for a file in conflict works as typed', async () => {
  const {world, old, next} = await backedUp('~/drive', 'refresh.yml')
  next.write({'.zshrc': 'mine'})
  world.config(labelsIn(old.path('drive')))
  const {stderr} = await next.exits(3, ['status', old.path('drive/plain')])
  const [, command] = /use your own YAML file:\s+computer-refresh (backup.*--adopt)/s.exec(stderr)
  expect(command).toBe('backup refresh.yml --labels plain --adopt')
  await next.ok(command.split(' '))
  expect(old.read('drive/plain/home/.zshrc')).toBe('mine')
})
