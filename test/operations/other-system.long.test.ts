// Mac to Linux and back.

import fs from 'node:fs'
import {expect, test} from 'vitest'
import {synced} from '../support/audit.js'
import {playMac} from '../support/mac.js'
import {movingWorld} from '../support/moving.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const SUPPORT = 'Library/Application Support'
const ON_MAC = `${SUPPORT}/Code/User`
const ON_LINUX = '.config/Code/User'
const settingsIn = (folder) => ({[`${folder}/settings.json`]: 'first', [`${folder}/snippets/go.json`]: 'snippet'})

function machines(mappings, label = {}) {
  const world = makeWorld().write(synced('cloud'))
  world.config({main: {destination: './cloud/backup', mappings, ...label}})
  return {world, mac: playMac(world.machine('mac')), linux: world.machine('linux')}
}

/** A backup and an audit, with nothing to say. */
async function expectClean(machine) {
  expect((await machine.ok(['backup', '--json'])).json().labels[0].notices).toEqual([])
  expect((await machine.run(['audit', '--json'])).json().findings).toEqual([])
}

const WAYS = {
  'the whole home': () => [{from: '~', to: 'home'}],
  'their names': (folder) => [{from: '~', to: 'home', files: [`${folder}/settings.json`, `${folder}/snippets`]}],
  'a pattern': (folder) => [{from: '~', to: 'home', pattern: `${folder}/**/*.json`}],
  'their folder': (folder) => [{from: `~/${folder}`, to: 'code'}],
  'a folder above them': (folder) => [{from: `~/${folder.replace('/Code/User', '')}`, to: 'apps'}],
}

test.for(Object.keys(WAYS).flatMap((way) => [`${way}, from a Mac`, `${way}, from Linux`]))(
  'settings go to the other system and back, saved by %s',
  async (name) => {
    const isFromMac = name.endsWith('Mac')
    const [there, here] = isFromMac ? [ON_MAC, ON_LINUX] : [ON_LINUX, ON_MAC]
    const {world, mac, linux} = machines(WAYS[name.split(',')[0]](there))
    const [first, second] = isFromMac ? [mac, linux] : [linux, mac]
    await first.write(settingsIn(there)).ok(['backup'])

    const {labels} = (await second.ok(['restore', '--all', '--json'])).json()
    expect(labels[0].otherSystem).toEqual({
      from: isFromMac ? 'darwin' : 'linux',
      moved: [{tool: 'VS Code', from: second.path(there), to: second.path(here)}],
      unusable: [],
    })
    expect(filesIn(second.root)).toEqual(Object.keys(settingsIn(here)))
    await expectClean(second)

    second.write({[`${here}/settings.json`]: 'second', [`${here}/snippets/new.json`]: 'new'})
    await expectClean(second)
    const {changes} = (await second.ok(['restore', '--json'])).json().labels[0]
    expect(changes.filter(({type}) => type !== 'directory')).toEqual([])

    await first.ok(['restore', '--all'])
    expect(first.read(`${there}/settings.json`)).toBe('second')
    expect(filesIn(first.root)).toEqual(filesIn(second.root).map((path) => path.replace(here, there)))
    await expectClean(first)
    expect(filesIn(world.path('cloud/backup')).filter((path) => /^(?!_refresh).*json$/.test(path))).toHaveLength(3)
  },
)

test.for(['the whole home', 'their names'])('with %s, an undone move drops nothing from the backup', async (way) => {
  const {world, mac, linux} = machines(WAYS[way](ON_MAC))
  await mac.write(settingsIn(ON_MAC)).ok(['backup'])
  await linux.ok(['restore', '--all'])
  await linux.ok(['undo'])
  expect(filesIn(linux.root)).toEqual([])
  await linux.write({own: 'x'}).run(['backup', '--adopt'])
  expect(world.read(`cloud/backup/home/${ON_MAC}/settings.json`)).toBe('first')
})

test.for(['the whole home', 'their names'])('with %s, --all after a plain restore leaves one copy', async (way) => {
  const {mac, linux} = machines(WAYS[way](ON_MAC))
  await mac.write(settingsIn(ON_MAC)).ok(['backup'])
  expect((await linux.ok(['restore'])).output).toMatch(/settings of VS Code in another folder.*--all/s)
  const before = filesIn(linux.root)
  expect(before).toEqual(Object.keys(settingsIn(ON_MAC)))
  await linux.ok(['restore', '--all', '--dry-run'])
  await linux.ok(['restore', '--all'])
  await linux.ok(['undo'])
  expect(filesIn(linux.root)).toEqual(before)
  await linux.ok(['restore', '--all'])
  expect(filesIn(linux.root)).toEqual(Object.keys(settingsIn(ON_LINUX)))
  await expectClean(linux)
})

test.for(['the whole home', 'their names'])(
  'with %s, the way back spares an edit on the first machine',
  async (way) => {
    const {mac, linux} = machines(WAYS[way](ON_MAC))
    await mac.write(settingsIn(ON_MAC)).ok(['backup'])
    await linux.ok(['restore', '--all'])
    await linux.write({[`${ON_LINUX}/settings.json`]: 'on Linux'}).ok(['backup'])
    mac.write({[`${ON_MAC}/settings.json`]: 'on the Mac'})
    expect((await mac.exits(3, ['restore', '--all'])).output).toContain('edited here since')
    expect(mac.read(`${ON_MAC}/settings.json`)).toBe('on the Mac')
  },
)

test.for([[{from: '~', to: 'home'}], [{from: '~', to: 'home', files: [`${SUPPORT}/nushell`]}]])(
  'what a rule leaves out of the old folder stays out of the new one (%#)',
  async (mappings) => {
    const {world, mac, linux} = machines([mappings].flat(), {exclude: [`~/${SUPPORT}/nushell/history.*`]})
    await mac.write({[`${SUPPORT}/nushell/config.nu`]: 'x'}).ok(['backup'])
    await linux.ok(['restore', '--all'])
    await expectClean(linux.write({'.config/nushell/history.txt': 'typed', '.config/nushell/env.nu': 'y'}))
    const saved = filesIn(world.path('cloud/backup/home')).map((path) => path.split('/').at(-1))
    expect(saved).toEqual(['config.nu', 'env.nu'])
  },
)

test.for([undefined, ['dots', `${SUPPORT}/lazygit`, `${ON_MAC}/settings.json`]])(
  'links still lead to what they did (%#)',
  async (files) => {
    const {mac, linux} = machines([{from: '~', to: 'home', files}])
    mac.write({
      'dots/code.json': 'code',
      'dots/lazygit/config.yml': 'lazy',
      'dots/current': {link: `../${ON_MAC}/settings.json`},
      [`${ON_MAC}/settings.json`]: {link: '../../../../dots/code.json'},
      [`${SUPPORT}/lazygit`]: {link: '../../dots/lazygit'},
    })
    await mac.ok(['backup'])
    await linux.ok(['restore', '--all'])
    const read = ['dots/current', `${ON_LINUX}/settings.json`, '.config/lazygit/config.yml']
    expect(read.map((path) => linux.read(path))).toEqual(['code', 'code', 'lazy'])
    await expectClean(linux)
    const next = playMac(mac.world.machine('next'))
    await next.ok(['restore', '--all'])
    expect(next.tree('', {times: false})).toMatchObject(
      Object.fromEntries(Object.entries(mac.tree('', {times: false})).filter(([, about]) => /^link/.test(about))),
    )
  },
)

test('settings land behind a ~/.config that is a link, and where XDG_CONFIG_HOME says', async () => {
  const {world, mac, linux} = machines([{from: '~', to: 'home'}])
  await mac.write({...settingsIn(ON_MAC), 'dots/config/rc': 'x', '.config': {link: 'dots/config'}}).ok(['backup'])
  await linux.ok(['restore', '--all'])
  expect(fs.readlinkSync(linux.path('.config'))).toBe('dots/config')
  expect(linux.read(`${ON_LINUX}/settings.json`)).toBe('first')

  const other = world.machine('other')
  await other.ok(['restore', '--all'], {env: {XDG_CONFIG_HOME: other.path('etc')}})
  expect(other.read('etc/Code/User/settings.json')).toBe('first')
})

test('what cannot work here is restored and listed', async () => {
  const {mac, linux} = machines([{from: '~', to: 'home'}])
  mac.write({
    '.ssh/config': 'Host *\n  UseKeychain yes\n',
    '.gitconfig': '[credential]\n\thelper = osxkeychain\n',
    '.zprofile': 'eval "$(/opt/homebrew/bin/brew shellenv)"\n',
    '.bashrc': '# /opt/homebrew was here\n',
    'Notes/brew.md': '/opt/homebrew\n',
    '.hammerspoon/init.lua': 'x',
    'bin/tool': {content: Buffer.from('cffaedfe0c000001', 'hex'), mode: 0o755},
    'Library/LaunchAgents/a.plist': 'x',
    [`${SUPPORT}/Things/data`]: 'x',
    '.config/k9s/config.yaml': {content: 'older', mtime: 1e9},
    [`${SUPPORT}/k9s/config.yaml`]: 'later',
  })
  await mac.ok(['backup'])
  const {unusable} = (await linux.ok(['restore', '--all', '--json'])).json().labels[0].otherSystem
  expect(Object.fromEntries(unusable.map(({what, paths}) => [what, paths]))).toEqual({
    'later settings of k9s': [linux.path(SUPPORT, 'k9s')],
    'settings that use UseKeychain': [linux.path('.ssh/config')],
    'settings that use the macOS keychain': [linux.path('.gitconfig')],
    'settings that use paths of macOS and its Homebrew': [linux.path('.zprofile')],
    Hammerspoon: [linux.path('.hammerspoon')],
    'programs compiled for macOS': [linux.path('bin/tool')],
    'launchd jobs': [linux.path('Library/LaunchAgents')],
    "other applications' data": [linux.path('Library')],
  })
  expect(filesIn(linux.root)).toEqual(filesIn(mac.root))
  expect((await linux.ok(['restore', '--all'])).stdout).toMatch(/cannot work here.*Hammerspoon: ~\/\.hammerspoon/s)
  linux.write({'.hammerspoon': null})
  const left = (await linux.ok(['todo', '--json'])).json().todo.unavailable
  expect(left).toEqual(unusable.filter(({what}) => what !== 'Hammerspoon'))
})

test.for(['', '--lean'])('the file that `init %s` writes on a Mac serves on Linux and back', async (flag) => {
  const {world, old} = movingWorld()
  playMac(old).write({...settingsIn(ON_MAC), [`${ON_MAC}/mcp.json`]: '{}', [`${SUPPORT}/sops/age/keys.txt`]: 'key'})
  await old.ok(['init', '--yes', '--destination', world.path('cloud/backups'), ...(flag ? [flag] : [])])
  await old.ok(['backup'])
  const linux = world.machine('alex')
  await linux.ok(['restore', '--all'])
  expect(filesIn(linux.root).filter((path) => !path.startsWith('.config/'))).toEqual([])
  await linux.write({[`${ON_LINUX}/settings.json`]: 'second'}).ok(['backup'])
  await expectClean(linux)
  expect((await linux.ok(['explain', 'refresh.yml', `~/${ON_LINUX}/settings.json`])).stdout).toMatch(/everyday/)
  expect(filesIn(world.path('cloud/backups/everyday')).filter((path) => /mcp|keys/.test(path))).toEqual([])

  const next = playMac(world.machine('next'))
  await next.ok(['restore', '--all'])
  expect(filesIn(next.root)).toEqual(filesIn(old.root))
  expect(next.read(`${ON_MAC}/settings.json`)).toBe('second')
  await expectClean(next)
})

test('--all for other files alone moves no settings, and the next backup still finds them', async () => {
  const {mac, linux} = machines([{from: '~', to: 'home', files: ['.zshrc', ON_MAC]}])
  await mac.write({...settingsIn(ON_MAC), '.zshrc': 'x'}).ok(['backup'])
  await linux.ok(['restore'])
  const {labels} = (await linux.ok(['restore', 'refresh.yml', '.zshrc', '--all', '--json'])).json()
  expect(labels[0].otherSystem.moved).toEqual([])
  await expectClean(linux)
})

test.for(['the whole home', 'their names'])(
  'with %s, --all still moves after a plain restore and a backup',
  async (way) => {
    const {mac, linux} = machines(WAYS[way](ON_MAC))
    await mac.write(settingsIn(ON_MAC)).ok(['backup'])
    await linux.ok(['restore'])
    await linux.ok(['backup'])
    expect((await linux.ok(['restore'])).output).toMatch(/settings of VS Code in another folder.*--all/s)
    const {otherSystem} = (await linux.ok(['restore', '--all', '--json'])).json().labels[0]
    expect(otherSystem).toMatchObject({from: 'darwin', moved: [{tool: 'VS Code'}]})
    expect(filesIn(linux.root)).toEqual(Object.keys(settingsIn(ON_LINUX)))
    await linux.write({[`${ON_LINUX}/settings.json`]: 'second'}).ok(['backup'])
    await expectClean(linux)
    await mac.ok(['restore', '--all'])
    expect(mac.read(`${ON_MAC}/settings.json`)).toBe('second')
  },
)

test('settings that waited are named if this system has since saved its own', async () => {
  const {mac, linux} = machines(WAYS['the whole home']())
  await mac.write({[`${ON_MAC}/settings.json`]: {content: 'first', mtime: 1e9}}).ok(['backup'])
  await linux.ok(['restore'])
  await linux.write({[`${ON_LINUX}/settings.json`]: 'own'}).ok(['backup'])
  expect((await linux.ok(['restore', '--all'])).output).toMatch(/settings of VS Code are not moved/)
  expect([ON_MAC, ON_LINUX].map((folder) => linux.read(`${folder}/settings.json`))).toEqual(['first', 'own'])
})

/** A Linux machine that has moved a Mac's settings. `saved` backs up, and gives the stored settings by name. */
async function afterMove(way) {
  const {world, mac, linux} = machines([...WAYS[way](ON_MAC), {from: '~/notes', to: 'notes'}])
  await mac.write({...settingsIn(ON_MAC), 'notes/a': 'a', [`${SUPPORT}/other`]: 'x'}).ok(['backup'])
  await linux.ok(['restore', '--all'])
  const edit = async (command, name, folder = ON_LINUX) =>
    (await linux.ok([command, 'refresh.yml', `~/${folder}/${name}`, '--json'])).json()
  const saved = async () => {
    await linux.ok(['backup', '--allow-empty'])
    const stored = filesIn(world.path('cloud/backup')).filter((path) => /^(?!_refresh).*json$/.test(path))
    return stored.map((path) => path.split('/').at(-1)).sort()
  }
  return {world, mac, linux, edit, saved}
}

test.for(Object.keys(WAYS))('after a move, exclude, unexclude and add take the path that is here: %s', async (way) => {
  const {mac, linux, edit, saved} = await afterMove(way)
  expect((await edit('add', 'settings.json')).outcomes[0]).toContain('already saved')
  for (const name of ['snippets/go.json', 'snippets/*.json']) {
    expect((await edit('exclude', name)).moved).toEqual({direction: 'out', files: 1})
    expect(await saved()).toEqual(['settings.json'])
    expect((await edit('unexclude', name)).changed).toBe(true)
  }
  expect((await edit('exclude', 'snippets/go.json', ON_MAC)).moved.files).toBe(1)
  expect((await edit('add', 'snippets/go.json')).moved.files).toBe(1)

  linux.write({[`${ON_LINUX}/keys`]: 'new'})
  await edit('add', 'keys')
  expect(await saved()).toEqual(['go.json', 'settings.json'])
  await mac.ok(['restore', '--all'])
  expect([mac.read(`${ON_MAC}/keys`), mac.has(`${ON_LINUX}/keys`)]).toEqual(['new', false])
})

test.for([
  ['remove', 'their names', 'snippets', ['settings.json']],
  ['remove', 'a pattern', '**/*.json', []],
  ['remove', 'their folder', '', []],
  ['exclude', 'a folder above them', '', []],
])('after a move, %s takes the path that is here: %s', async ([command, way, name, left]) => {
  const {edit, saved} = await afterMove(way)
  expect((await edit(command, name)).changed).toBe(true)
  expect(await saved()).toEqual(left)
})
