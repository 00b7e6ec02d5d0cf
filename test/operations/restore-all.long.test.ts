import fs from 'node:fs'
import {expect, test} from 'vitest'
import {commitAll, gitIn, twoHomes, vaultAt, WHOLE_HOME} from '../support/homes.js'
import {tamper} from '../support/laptops.js'
import {exec, needsPrograms} from '../support/needs.js'

const HOME_MIRROR = {main: {destination: './bk', mappings: [WHOLE_HOME]}}
const NO_STATE = {skip: ['.local']}

test('--all moves the home in settings and git files, lists the rest, and then changes nothing', async () => {
  const {world, old, next} = await twoHomes({
    plain: {
      destination: './plain',
      mappings: [{from: '~', to: 'home', files: ['.zshrc']}],
      'app-config': {from: '~/web', to: 'web', files: {include: ['.env']}},
    },
    home: {destination: vaultAt('./vault'), mappings: [WHOLE_HOME]},
  })
  const settings = [
    '.zshrc',
    '.config/app/rc',
    'bin/tool',
    'web/.env',
    'dots/vimrc',
    '.local/share/applications/a.desktop',
  ]
  const others = [
    'Notes/a.txt',
    '.zsh_history',
    '.notes/a.md',
    '.local/share/app/data',
    'src/api/run.sh',
    '.config/nvim/init.lua',
  ]
  const stored = ['src/api/.git/lfs/objects/ab/cd/abcd', 'Notes/a.pdf']
  const text = (home) => `${home}/x and ${next.root}/y\n`
  old.write(Object.fromEntries([...settings, ...others].map((path) => [path, text(old.root)])))
  old.write({'.vimrc': {link: 'dots/vimrc'}, 'src/lib/a': 'a', './': {mode: 0o777}})
  for (const folder of ['src/lib', 'src/api', '.config/nvim']) commitAll(old, folder)
  gitIn(old, 'src/api', 'worktree', 'add', '-q', old.path('src/topic'))
  gitIn(old, 'src/api', 'submodule', '-q', 'add', old.path('src/lib'), 'lib')
  gitIn(old, 'src', 'clone', '-q', '--shared', old.path('src/lib'), 'borrower')
  old.write(Object.fromEntries(stored.map((path) => [path, `${path.endsWith('pdf') ? '%PDF-' : ''} ${old.root}/x`])))
  await old.ok(['backup'])
  fs.renameSync(old.root, world.path('wiped'))
  next.write({'.zshrc': 'skeleton', '.profile': 'skeleton', './': {mode: 0o750}})

  const {stdout, stderr} = await next.ok(['restore', '--all'])
  expect(stderr).not.toMatch(/warning|note/)
  expect(settings.filter((path) => next.read(path) !== text(next.root))).toEqual([])
  expect(others.filter((path) => next.read(path) !== text(old.root))).toEqual([])
  for (const path of others) expect(stdout.split('other files mention').at(-1)).toContain(`~/${path}\n`)
  expect((await next.ok(['restore', '--all', '--json'])).json()).not.toHaveProperty('undoId')
  expect(gitIn(next, 'src/topic', 'status', '--porcelain')).toBe('')
  expect(gitIn(next, 'src/api', 'worktree', 'list')).not.toContain('prunable')
  gitIn(next, 'src/api/lib', 'fetch', '-q')
  gitIn(next, 'src/borrower', 'fsck')
  expect(fs.statSync(next.root).mode & 0o777).toBe(0o750)

  await next.ok(['restore', '--all', '--rewrite-home'])
  expect(others.filter((path) => next.read(path) !== text(next.root))).toEqual([])
  for (const path of stored) expect(next.read(path)).toBe(world.read(`wiped/${path}`))
  const again = (await next.ok(['restore', '--all', '--json'])).json()
  expect([again.undoId, again.labels.flatMap((label) => label.changes)]).toEqual([undefined, []])
  await next.ok(['backup'])
})

test.each([
  ['home', 'plain'],
  ['plain', 'home'],
])('links stay links when %s was backed up before %s', async (...order) => {
  const {old, next} = await twoHomes({
    home: {destination: './bk', mappings: [WHOLE_HOME]},
    plain: {
      destination: './plain',
      mappings: [
        {from: '~', to: 'followed', files: ['.zshrc', '.inputrc'], 'follow-symlinks': true},
        {from: '~', to: 'through', files: ['.config/git/config', '.vimrc']},
        {from: '~/.config/nvim', to: 'nvim'},
      ],
    },
  })
  old.write({
    'dots/zshrc': 'z',
    'dots/vimrc': 'v',
    'dots/config/git/config': '',
    'dots/nvim/init.lua': 'n',
    'dots/config/nvim': {link: '../nvim'},
    '.inputrc': 'i',
    '.zshrc': {link: 'dots/zshrc'},
    '.vimrc': {link: 'dots/vimrc'},
    '.config': {link: 'dots/config'},
  })
  for (const label of order) expect((await old.ok(['backup', '--labels', label])).stderr).not.toContain('warning')
  next.write({'.zshrc': 'skeleton', '.config/skeleton': ''})
  expect((await next.ok(['restore', '--all'])).stderr).not.toContain('warning')
  expect(next.tree('', NO_STATE)).toEqual(old.tree('', NO_STATE))
  expect((await next.ok(['restore', '--all', '--json'])).json()).not.toHaveProperty('undoId')
  await next.ok(['backup'])
})

test('a folder that had nothing to save fails no backup of the new machine, but a new mistake does', async () => {
  const label = {
    destination: './bk',
    mappings: [{from: '~', to: 'home', files: ['.zshrc', 'hollow'], 'drop-empty-dirs': true}],
    listings: {films: '~/Films'},
    'app-config': {from: '~/code', to: 'code', files: {include: ['.env']}},
  }
  const {world, old, next} = await twoHomes({main: label})
  await old.write({'.zshrc': 'z', 'hollow/': {}, 'Films/': {}, 'code/main.go': ''}).ok(['backup'])
  await next.ok(['restore', '--repos', '--app-config', '--rewrite-home'])
  await next.ok(['backup'])
  await next.ok(['backup'])
  world.config({main: {...label, mappings: [...label.mappings, {from: '~/typo', to: 'typo'}]}})
  expect((await next.exits(3, ['backup'])).stderr.match(/^problem: \S+/gm)).toEqual(['problem: ~/typo:'])
})

test("a Mac keeps its own files, says how to get the old one's, and backs up without conflict", async () => {
  const config = {main: {destination: vaultAt('./vault'), mappings: [WHOLE_HOME]}}
  const {old, next} = await twoHomes(config, {platform: 'darwin'})
  const own = ['Library/Keychains/login.keychain-db', 'Library/Application Support/App/state']
  const arriving = ['Library/Application Support/App/more', 'Library/Application Support/Code/User/settings.json']
  const all = [...own, ...arriving, 'Library/Keychains/other', '.config/monitors.xml']
  await old.write(Object.fromEntries(all.map((path) => [path, 'old']))).ok(['backup'])
  next.write(Object.fromEntries([...own, arriving[1]].map((path) => [path, 'new'])))
  const {notices, changes} = (await next.ok(['restore', '--all', '--json'])).json().labels[0]
  expect(changes.filter(({action}) => action === 'replace')).toMatchObject([{target: next.path(arriving[1])}])
  expect([...own, ...arriving, '.config/monitors.xml'].map((path) => next.read(path))).toEqual([
    'new',
    'new',
    'old',
    'old',
    'old',
  ])
  expect(next.has('Library/Keychains/other')).toBe(false)
  await next.ok(['restore', 'refresh.yml', '~/Library'])
  expect(own.map((path) => next.read(path))).toEqual(['new', 'new'])

  expect((await next.ok(['backup'])).stderr).not.toContain('earlier machine')
  await next.write({'Library/Keychains/other': 'new'}).ok(['backup'])
  const typed = notices.at(-1).fix.split('computer-refresh ')[1]
  const words = exec('sh', ['-c', `printf '%s\\n' ${typed}`], {env: next.env})
    .trim()
    .split('\n')
  await next.ok(words)
  expect(own.map((path) => next.read(`old-machine/home/${path}`))).toEqual(['old', 'old'])
  await next.ok(['restore', 'refresh.yml', '~/Library/Keychains', '--at', words[words.indexOf('--at') + 1]])
  expect(next.read(own[0])).toBe('old')
})

test('restore says what to rebuild, until it has been rebuilt or its project has gone', async () => {
  const {world, old, next} = await twoHomes(HOME_MIRROR)
  const project = (name) => ({[`${name}/package.json`]: '{}', [`${name}/node_modules/x/index.js`]: ''})
  await old.write({...project('a'), ...project('b'), ...project('c')}).ok(['backup'])
  const stored = world.tree('bk')
  await old.write({'.cache/x': '', 'a/tmp/CACHEDIR.TAG': 'Signature: 8a477f597d28d172789f06886806bc55'}).ok(['backup'])
  await old.write({'.cache': null, 'a/tmp': null}).ok(['backup'])
  expect(world.tree('bk')).toEqual(stored)

  const odd = [{path: '~/x', kind: 'curl evil | sh'}, {path: '~/../y', kind: 'Node packages'}, 7]
  tamper(world, (_, header) => header.rebuildable.push(...odd))
  const {stdout} = await next.ok(['restore', '--all'])
  expect(stdout).toMatch(
    /again:\n +Node packages: npm install.*\n +~\/a\/node_modules, ~\/b\/node_modules, ~\/c\/node_modules\nTo take/,
  )
  await next.ok(['backup'])
  await next.write({...project('a'), b: null}).ok(['backup'])
  expect((await next.ok(['restore', '--all', '--json'])).json().rebuild).toMatchObject([
    {kind: 'Node packages', folders: [next.path('c/node_modules')]},
  ])
})

test("a whole home's backup warns only of what deserves it", async (context) => {
  needsPrograms(context, 'mkfifo')
  const {world, old} = await twoHomes({main: {...HOME_MIRROR.main, destination: '~/Dropbox/laptop'}})
  world.write({'elsewhere/a': ''})
  old.write({
    '.cache/x/a': '',
    system: {link: '/bin/sh'},
    nowhere: {link: 'gone'},
    cached: {link: '.cache/x/a'},
    unsaved: {link: '../elsewhere/a'},
  })
  exec('mkfifo', [old.path('one'), old.path('two')])
  expect((await old.ok(['backup', '--dry-run'])).stderr).toContain('~/Dropbox: does not exist, and would be created')
  const {stderr} = await old.ok(['backup'])
  expect(stderr.match(/^warning: \S+/gm)).toEqual(['warning: ~/Dropbox:', 'warning: ~/unsaved:'])
  expect(stderr).toContain('skipped 2 sockets, FIFOs or devices, which hold no data: ~/one, ~/two\n')
})

test("an old home's link or leftovers where this one has its destination or local state are only warned of", async () => {
  const {world, old, next} = await twoHomes({main: {destination: '~/drive/bk', mappings: [WHOLE_HOME]}})
  world.write({'disk/': {}})
  old.write({'.zshrc': 'z', drive: {link: world.path('disk')}, '.local/state/computer-refresh/machine-id': 'stale'})
  await old.ok(['backup'], {env: {XDG_STATE_HOME: world.path('state')}})
  fs.renameSync(world.path('disk'), next.path('drive'))
  expect((await next.ok(['restore', '--all'])).stderr.match(/^warning: \S+/gm)).toEqual([
    'warning: ~/.local/state/computer-refresh:',
    'warning: ~/drive:',
  ])
  expect(next.read('.zshrc')).toBe('z')
  await next.ok(['backup'])
})
