import {generateIdentity} from 'age-encryption'
import {describe, expect, test, vi} from 'vitest'
import {loadConfig} from '../../src/config/load.js'
import {init} from '../../src/operations/init/init.js'
import {exec} from '../support/needs.js'
import {filesIn, writeTree} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const TOKEN = `ghp_${'a1'.repeat(18)}`

/** With no package manager on the PATH, whose lists are not the subject here. */
function bareWorld() {
  const world = makeWorld()
  world.write({'path/git': {link: exec('sh', ['-c', 'command -v git']).trim()}})
  world.env.PATH = world.path('path')
  return world
}

describe('init', () => {
  test('writes a file that works at once, and keeps secrets and caches out of the plain copies', async () => {
    const world = bareWorld().write({'vault.key': await generateIdentity()})
    world.env.COMPUTER_REFRESH_KEY_FILE = world.path('vault.key')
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
      'src/app/.env': 'A=1',
      'clients/one/site/.env': 'B=1',
    }
    const home = world.machine('old').write({
      ...settings,
      ...secrets,
      '.zshrc': {link: 'dotfiles/zshrc'},
      '.vimrc': {link: 'gone'},
      '.config/tmux/plugins/tpm/tpm': 'cache',
      '.kube/cache/x': 'cache',
      '.cache/x': 'cache',
      'src/app/node_modules/x/.env': 'cache',
      'Documents/letter': 'offered, not chosen',
    })
    exec('git', ['init', '-q', home.path('clients/one/site')])
    expect((await home.ok(['init', '--yes'])).stdout).toContain('not saved: ~/Documents')
    expect(world.read('refresh.yml')).not.toContain(world.root)

    expect((await home.ok(['backup'])).stderr).not.toMatch(/warning: ~/)
    expect(filesIn(world.path('backup/everyday/home')).sort()).toEqual(Object.keys(settings).sort())
    const next = world.machine('new')
    await next.ok(['restore', 'refresh.yml', '--app-config'])
    expect(filesIn(next.root).sort()).toEqual(Object.keys({...settings, ...secrets}).sort())
    expect(next.read('.zshrc')).toBe('alias')
  })

  test('works in an empty home, with settings kept elsewhere by XDG_CONFIG_HOME or with none', async () => {
    const world = bareWorld().write({'xdg/nvim/init.lua': 'lua'})
    const home = world.machine('home')
    await home.ok(['init', '--yes'])
    await home.ok(['backup'])

    await home.ok(['init', 'new/x.yml', '-y', '--destination', 'usb'], {env: {XDG_CONFIG_HOME: world.path('xdg')}})
    await home.ok(['backup', 'new/x.yml'])
    expect(world.read(`usb/everyday/root${world.root}/xdg/nvim/init.lua`)).toBe('lua')
  })

  test('leaves out a package manager that is broken here, and says so', async () => {
    const script = (body) => ({content: `#!/bin/sh\n${body}\n`, mode: 0o755})
    const world = bareWorld().write({'path/flatpak': script('exit 1'), 'path/code': script('echo a.b')})
    const home = world.machine('home')
    expect((await home.ok(['init', '--yes'])).stderr).toContain('the flatpak list is left out')
    await home.ok(['backup'])
    expect(world.read('backup/everyday/packages/vscode.txt')).toBe('a.b\n')
  })

  test('never overwrites a file, nor writes through a link, nor guesses without a terminal', async () => {
    const world = makeWorld().write({'refresh.yml': 'mine', 'link.yml': {link: 'target.yml'}})
    const home = world.machine('home')
    expect((await home.exits(1, ['init', '--yes'])).stderr).toContain('already exists')
    await home.exits(1, ['init', 'link.yml', '--yes'])
    expect((await home.exits(2, ['init', 'other.yml'])).stderr).toContain('--yes')
    expect([world.read('refresh.yml'), world.has('target.yml'), world.has('other.yml')]).toEqual(['mine', false, false])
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
    await init(file, {questions})
    expect((await loadConfig(file)).labels).toMatchObject([
      {
        destination: {path: `${home}/Dropbox/refresh/everyday`},
        mappings: [{files: ['.vimrc']}, {from: `${home}/Documents`}],
      },
    ])
  })
})
