import fs from 'node:fs'
import {describe, expect, test, vi} from 'vitest'
import {loadConfig} from '../../src/config/load.js'
import {init} from '../../src/operations/init/init.js'
import {mountSmallDisk} from '../support/mounts.js'
import {exec} from '../support/needs.js'
import {filesIn, writeTree} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const TOKEN = `ghp_${'a1'.repeat(18)}`

/** With no package manager on the PATH, whose lists are not the subject here. */
function bareWorld() {
  const world = makeWorld()
  world.write({'path/git': {link: exec('sh', ['-c', 'command -v git']).trim()}})
  Object.assign(world.env, {PATH: world.path('path'), COMPUTER_REFRESH_PASSPHRASE: 'a long test passphrase'})
  return world
}

describe('init', () => {
  test('--lean writes a file that works at once, and keeps secrets and caches out of the plain copies', async () => {
    const world = bareWorld()
    const settings = {
      '.gitconfig': '[user]',
      '.config/tmux/tmux.conf': 'set',
      '.config/fish/config.fish': 'set',
      'Library/Application Support/Code/User/settings.json': '{}',
      'dotfiles/zshrc': 'alias',
    }
    const secrets = {
      '.ssh/id_ed25519': 'key',
      '.kube/config': 'kube',
      '.npmrc': 'npm',
      '.bashrc': `export T=${TOKEN}`,
      '.config/fish/conf.d/[work].fish': `set T ${TOKEN}`,
      '.unknownrc': 'not known to be harmless',
      '.config/zsh/.zsh_history': 'typed',
      '.vim/undo/diary': 'draft',
      '.config/tmux/plugins/mine/mine.tmux': 'perhaps my own',
      'src/app/.env': 'A=1',
      'clients/one/site/.env': 'B=1',
    }
    const home = world.machine('old').write({
      ...settings,
      ...secrets,
      '.zshrc': {link: 'dotfiles/zshrc'},
      '.vimrc': {link: 'gone'},
      '.config/zsh/.zcompdump': 'cache',
      '.large': 'x'.repeat(2 << 20),
      'Applications/One.app/': {},
      'src/app/package.json': '{}',
      '.kube/cache/x': 'cache',
      '.cache/x': 'cache',
      'src/app/node_modules/x/.env': 'cache',
      'Documents/letter': 'offered, not chosen',
    })
    exec('git', ['init', '-q', home.path('clients/one/site')])
    expect((await home.ok(['init', '--yes', '--lean'])).stdout).toContain('not saved: ~/Documents')
    expect(world.read('refresh.yml')).not.toContain(world.root)

    expect((await home.ok(['backup'])).stderr).not.toMatch(/warning: ~(?!\/.vimrc)/)
    expect(filesIn(world.path('backup/everyday/home')).sort()).toEqual(Object.keys(settings).sort())
    const next = world.machine('new')
    await next.ok(['restore', 'refresh.yml', '--app-config'])
    expect(filesIn(next.root).sort()).toEqual(Object.keys({...settings, ...secrets}).sort())
    expect(next.read('.zshrc')).toBe('alias')
    expect(fs.readlinkSync(next.path('.vimrc'))).toBe('gone')
    await next.ok(['backup'])
  })

  test('saves the whole home by default, and keeps a copy of the file with the backup', async () => {
    const world = bareWorld()
    const mine = {'.zshrc': 'z', '.ssh/key': 'key', 'Documents/build/a': '123456789', 'app/package.json': '{}'}
    const dropbox = {'Dropbox/.dropbox': '{}', 'Dropbox/.dropbox.cache/': {}, 'Dropbox/big': 'synced'}
    const home = world.machine('old').write({...mine, ...dropbox, 'app/node_modules/a': 'a', 'OneDrive/a': 'name'})
    const cwd = home.root
    const result = (await home.ok(['init', '-y', '--json', '--destination', '~/Dropbox/laptop'], {cwd})).json()
    expect(result).toMatchObject({totalBytes: 20, synced: [{root: home.path('Dropbox')}], notices: []})
    expect(result.findings.find(({kind}) => kind === 'personal')).toMatchObject({name: '~/Documents', bytes: 9})

    const copy = 'Dropbox/laptop/refresh.yml'
    const heading = '# A copy, which every backup writes anew. Edit the original: ~/refresh.yml\n'
    expect(home.read(copy)).toBe(heading + home.read('refresh.yml'))
    home.write({'refresh.yml': `${home.read('refresh.yml')}# edited\n`})
    await home.ok(['backup'], {cwd})
    expect(home.read(copy)).toBe(heading + home.read('refresh.yml'))
    expect(filesIn(home.path('Dropbox/laptop/everyday/home'))).toEqual(['.zshrc'])

    const next = world.machine('new')
    fs.cpSync(home.path('Dropbox'), next.path('Dropbox'), {recursive: true})
    await next.ok(['restore', next.path(copy)])
    const restored = filesIn(next.root).filter((name) => !name.startsWith('Dropbox/'))
    expect(restored.sort()).toEqual([...Object.keys(mine), 'OneDrive/a', 'refresh.yml'].sort())
    await next.ok(['backup', next.path(copy)])
    expect(next.read(copy)).toBe(home.read(copy))
  })

  test('the copy spells out relative paths, and neither a stranger nor another config is written over it', async () => {
    const world = bareWorld().write({'usb/refresh.yml': 'mine', 'mine/notes/a': 'a'})
    const home = world.machine('home')
    const init = (file) => home.ok(['init', file, '-y', '--destination', 'usb'])
    expect((await init('mine/first.yml')).stderr).toContain('was not copied')
    expect(world.read('usb/refresh.yml')).toBe('mine')

    world.write({'usb/refresh.yml': null})
    await init('mine/refresh.yml')
    const label = (name) => `${name}: {destination: ../usb/${name}, mappings: [{from: notes, to: notes}]}`
    world.write({'mine/refresh.yml': label('notes'), 'mine/other.yml': label('other')})
    await home.ok(['backup', 'mine/refresh.yml'])
    await home.ok(['backup', 'mine/other.yml'])
    expect((await loadConfig(world.path('usb/refresh.yml'))).labels).toMatchObject([
      {destination: {path: world.path('usb/notes')}, mappings: [{from: world.path('mine/notes')}]},
    ])
  })

  test.each([[[]], [['--lean']]])('lists links and real paths, never a path through a link %j', async (flags) => {
    const home = bareWorld().machine('home')
    home.write({
      '.config': {link: 'stow/all/.config'},
      'stow/all/.config/nvim/init.lua': 'lua',
      'stow/all/.config/gh/hosts.yml': 'secret',
      src: {link: 'disk/src'},
      'disk/src/': {},
    })
    const {file} = (await home.ok(['init', home.path('x.yml'), '-y', '--json', ...flags])).json()
    vi.stubEnv('HOME', home.root)
    const [plain, encrypted] = (await loadConfig(file)).labels
    expect(plain.mappings.flatMap(({files}) => files)).toEqual(['.config', 'stow/all/.config/nvim'])
    const lean = {
      mappings: [{files: ['.config', 'stow/all/.config/gh/hosts.yml', 'x.yml', 'src']}],
      appConfigs: [{from: home.path('disk/src'), optional: true}],
    }
    expect(encrypted).toMatchObject(
      flags.length > 0 ? lean : {mappings: [{from: home.root, files: []}], appConfigs: []},
    )
  })

  test('never sends a whole home into a git work tree', async () => {
    const world = bareWorld().write({'repo/.git/': {}})
    const home = world.machine('home')
    const {stderr} = await home.exits(2, ['init', '-y', '--destination', 'repo/backup'])
    expect(stderr).toMatch(/git work tree.*--destination.*--lean/s)
    expect([world.has('refresh.yml'), world.has('repo/backup')]).toEqual([false, false])
    const {labels} = (await home.ok(['init', 'repo/refresh.yml', '-y', '--json'])).json()
    expect(labels[1].destination).toMatch(/computer-refresh-backup\/private$/)
  })

  test('shows a drive in the home, and says how much room is missing', async (context) => {
    const world = bareWorld()
    const home = world.machine('home').write({'Movies/a': 'x'.repeat(3_000_000)})
    mountSmallDisk(context, world, home.path('Movies/disk'), '1m')
    mountSmallDisk(context, world, world.path('usb'), '1m')
    const {stdout, stderr} = await home.ok(['init', 'usb/refresh.yml', '-y'])
    expect(stdout).toMatch(/~\/Movies\/disk +0 B +a drive/)
    expect(stderr).toMatch(/free, which is 2(\.0)? MB less/)
  })

  test('works in an empty home, with settings kept elsewhere by XDG_CONFIG_HOME or with none', async () => {
    const world = bareWorld().write({'xdg/nvim/init.lua': 'lua'})
    const home = world.machine('home')
    await home.ok(['init', '--yes'])
    await home.ok(['backup'])

    await home.ok(['init', 'new/x.yml', '-y', '--destination', 'usb'], {env: {XDG_CONFIG_HOME: world.path('xdg')}})
    await home.ok(['backup', 'new/x.yml', '--labels', 'everyday'])
    expect(world.read(`usb/everyday/root${world.root}/xdg/nvim/init.lua`)).toBe('lua')
  })

  test('leaves out a package manager that is broken here, and says so', async () => {
    const script = (body) => ({content: `#!/bin/sh\n${body}\n`, mode: 0o755})
    const world = bareWorld().write({'path/flatpak': script('exit 1'), 'path/code': script('echo a.b')})
    const home = world.machine('home')
    expect((await home.ok(['init', '--yes'])).stderr).toContain('the flatpak list is left out')
    await home.ok(['backup', '--labels', 'everyday'])
    expect(world.read('backup/everyday/packages/vscode.txt')).toBe('a.b\n')
  })

  test('never overwrites a file, nor writes through a link, nor guesses without a terminal', async () => {
    const world = makeWorld().write({'refresh.yml': 'mine', 'link.yml': {link: 'target.yml'}})
    const home = world.machine('home')
    expect((await home.exits(1, ['init', '--yes'])).stderr).toContain('already exists')
    await home.exits(1, ['init', 'link.yml', '--yes'])
    // Advice to run a bare `init --yes` would drop the file and the destination.
    const {stderr} = await home.exits(2, ['init', 'other.yml', '--destination', 'drive'])
    expect(stderr).toContain('run the same command with --yes')
    expect(stderr).not.toContain('init --yes')
    expect([world.read('refresh.yml'), world.has('target.yml'), world.has('other.yml')]).toEqual(['mine', false, false])
    const {labels} = (await home.ok(['init', 'other.yml', '--destination', 'drive', '--yes', '--json'])).json()
    expect(labels.at(-1).destination).toContain('drive/private')
  })

  test('saves what was chosen from a checklist with sizes', async () => {
    const home = process.env.HOME
    writeTree(home, {'.vimrc': '12345', '.zshrc': 'z', 'Documents/a': '123', 'Documents/b/c': '4'})
    const file = makeWorld().path('refresh.yml')
    vi.stubEnv('PATH', '')
    const questions = {
      async choose(findings) {
        expect(findings).toMatchObject([
          {name: 'Zsh'},
          {name: 'Vim', bytes: 5},
          {name: '~/Documents', bytes: 4, chosen: false},
        ])
        return findings.slice(1)
      },
      destination: async () => '~/Dropbox/refresh',
    }
    await init(file, {questions, lean: true})
    expect((await loadConfig(file)).labels).toMatchObject([
      {
        destination: {path: `${home}/Dropbox/refresh/everyday`},
        mappings: [{files: ['.vimrc']}],
      },
      {destination: {encrypt: true}, mappings: [{from: `${home}/Documents`}]},
    ])

    const untickAll = async (findings, total) => {
      expect([findings, total]).toMatchObject([[{name: '~/Documents', bytes: 4, chosen: true}], 10])
      return []
    }
    writeTree(home, {Dropbox: null})
    const {totalBytes} = await init(`${file}.2`, {questions: {...questions, choose: untickAll}})
    expect(totalBytes).toBe(12)
    expect((await loadConfig(`${file}.2`)).labels[1].mappings).toMatchObject([
      {from: home, rules: [{glob: '~/Documents', action: 'exclude'}]},
    ])
    writeTree(home, {Dropbox: null})
  })
})

test("a person's own scripts go only to the encrypted label", async () => {
  const world = makeWorld()
  world.env.COMPUTER_REFRESH_PASSPHRASE = 'a made-up test passphrase'
  const home = world.machine('old').write({'bin/a': 'a', '.config/i3/config': 'b', '.config/i3/scripts/c': 'c'})
  await home.ok(['init', '--yes', '--lean'])
  home.write({'.config/sway/config': 'd', '.config/sway/scripts/e': 'e'})
  await home.ok(['add', 'refresh.yml', home.path('.config/sway')])
  const listed = async (label) => (await home.ok(['files', 'refresh.yml', '--labels', label])).stdout
  const [plain, encrypted] = [await listed('everyday'), await listed('private')]
  for (const name of ['i3/config', 'sway/config']) expect(plain).toContain(name)
  for (const name of ['bin/a', 'i3/scripts/c', 'sway/scripts/e']) {
    expect(plain).not.toContain(name)
    expect(encrypted).toContain(name)
  }
})

test("asking rustup's stand-in for cargo leaves nothing in the home", async () => {
  const content = `#!/bin/sh
/bin/mkdir -p "\${RUSTUP_HOME:-$HOME/.rustup}" "\${CARGO_HOME:-$HOME/.cargo}" && echo asked > "$HOME/../asked"
echo "error: rustup could not choose a version of cargo to run" >&2; exit 1`
  const world = makeWorld().write({'shims/cargo': {content, mode: 0o755}})
  const home = world.machine('old')
  await home.ok(['init', '--yes'], {env: {PATH: world.path('shims')}})
  expect(world.has('asked')).toBe(true)
  expect(home.tree()).toEqual({})
})
