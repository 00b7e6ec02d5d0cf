import fs from 'node:fs'
import {join} from 'node:path'
import {expect, test} from 'vitest'
import {synced} from '../support/audit.js'
import {follow, movingWorld} from '../support/moving.js'
import {needsPrograms} from '../support/needs.js'
import {fakeProgram, limitPrograms, typeCommands} from '../support/programs.js'
import {initRepository, pushedRepository, repositoryAt} from '../support/repositories.js'
import {makeWorld, projectRoot} from '../support/world.js'

test('docs/moving-day.md takes a home from one machine to the next', async () => {
  const world = makeWorld()
  limitPrograms(world, 'git', 'mkdir', 'sh', 'sed', 'basename', 'dirname', 'uname')
  world.env.COMPUTER_REFRESH_PASSPHRASE = 'correct horse battery staple'
  fakeProgram(world, 'code', '[ -e "$HOME/.vscode/extensions" ] && echo ms-python.python; exit 0')
  const old = world.machine('sam').write({
    ...synced('Dropbox'),
    '.zshrc': 'alias g=git\n',
    '.gitconfig': `[core]\n\texcludesFile = ${world.path('sam/.gitignore_global')}\n`,
    '.config/nvim/init.lua': 'vim.o.number = true\n',
    '.ssh/': {mode: 0o700},
    '.ssh/id_ed25519': {content: 'a dummy key', mode: 0o600},
    '.vscode/extensions/': {},
    '.cache/junk': 'junk',
    'Documents/letter.txt': 'Dear all',
  })
  const app = pushedRepository(old, 'src/app', {
    '.gitignore': '.env\n.idea\nnode_modules\n',
    'main.js': '1',
    'package.json': '{}',
  })
  app.git('switch', '--quiet', '--create', 'idea')
  app.commit('started').write({'main.js': 'stashed'}).git('stash')
  app.write({
    'main.js': '2',
    'new.js': '3',
    '.env': 'DB=hunter2',
    '.idea/misc.xml': '<a/>',
    'node_modules/x/.env': 'X=1',
  })
  const notes = initRepository(old, 'src/notes').commit('first')

  expect(follow(old, 'On the old machine')).toMatch(/at risk +0 files/)
  const uploaded = Object.entries<string>(old.tree('Dropbox')).filter(([, about]) => about.startsWith('file'))
  expect(uploaded.map(([name]) => old.read(`Dropbox/${name}`)).join()).not.toMatch(/hunter2|a dummy key/)

  const fresh = world.machine('samuel').write({'.zshrc': '# as installed\n'})
  fs.cpSync(old.path('Dropbox'), fresh.path('Dropbox'), {recursive: true})
  world.write({remotes: null})
  expect(follow(fresh, 'On the new machine')).toContain('code --install-extension ms-python.python')

  const skip = ['Dropbox', 'src', '.cache', '.vscode', '.gitconfig']
  expect(fresh.tree('', {times: false, skip})).toEqual(old.tree('', {times: false, skip}))
  expect(fresh.read('.gitconfig')).toContain(fresh.path('.gitignore_global'))
  expect(repositoryAt(fresh, 'src/app').state()).toEqual(app.state())
  expect(repositoryAt(fresh, 'src/notes').state()).toEqual(notes.state())
  expect(fresh.has('src/app/node_modules')).toBe(false)
  const files = {times: false, skip: ['.git', 'node_modules']}
  expect(fresh.tree('src/app', files)).toEqual(old.tree('src/app', files))

  old.write({Dropbox: null})
  fs.cpSync(fresh.path('Dropbox'), old.path('Dropbox'), {recursive: true})
  expect((await old.exits(1, ['backup'], {cwd: old.path('Dropbox/laptop')})).stderr).toContain('another machine')
})

test('examples/laptop-backup installs, reaches safe and restores, as its README says', async (context) => {
  needsPrograms(context, 'npm')
  const {world, old} = movingWorld('npm', 'node')
  old.env.npm_config_update_notifier = world.env.npm_config_update_notifier = 'false'
  const page = 'examples/laptop-backup/README.md'
  old.write({
    ...synced('Dropbox'),
    '.zshrc': 'alias g=git\n',
    '.gitconfig': '[user]\nname = S\nemail = s@example.invalid\n',
    'Notes/a.md': 'a',
  })
  fs.cpSync(join(projectRoot, 'examples/laptop-backup'), old.path('laptop-backup'), {recursive: true})
  const remote = pushedRepository(old, 'laptop-backup', {}).git('remote', 'get-url', 'origin').trim()
  typeCommands(old, 'cd ~/laptop-backup && npm install --offline')
  follow(old, 'On the old laptop', {doc: page})

  const fresh = world.machine('samuel')
  fs.cpSync(old.path('Dropbox'), fresh.path('Dropbox'), {recursive: true})
  repositoryAt(fresh, '').git('clone', '--quiet', remote, 'laptop-backup')
  follow(fresh, 'On the new laptop', {doc: page})
  expect([fresh.read('Notes/a.md'), fresh.read('.zshrc')]).toEqual(['a', 'alias g=git\n'])
})
