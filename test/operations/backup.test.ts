import fs from 'node:fs'
import net from 'node:net'
import {expect, test} from 'vitest'
import {formatBytes} from '../../src/system/quantities.js'
import {AWKWARD_NAMES, DATA, MANIFEST, twoLaptops} from '../support/laptops.js'
import {exec, needsPermissions, needsPrograms} from '../support/needs.js'
import {filesIn} from '../support/tree.js'

const copiesIn = (world) =>
  filesIn(world.path('bk')).filter((path) => !path.startsWith('_refresh') && path !== 'links.sh')

test('mappings in all three forms keep their structure, and the sources are not touched', async () => {
  const {world, old} = twoLaptops({
    exclude: ['*.log', 'cache'],
    mappings: [
      {from: '~', to: 'home', files: ['.zshrc', '.config/nvim']},
      {from: '~/proj', to: 'proj'},
      {from: '~/.m2', to: 'home/.m2', pattern: ['*.xml', 'conf*']},
      {from: '~/deep', to: 'deep', pattern: '**/*.xml', files: ['extra']},
    ],
  })
  old.write({
    '.zshrc': 'z',
    '.bashrc': 'not listed',
    '.config/nvim/lua/init.lua': 'n',
    '.config/other': 'not listed',
    'proj/.env': 'e',
    'proj/.config/x': 'x',
    'proj/debug.log': 'excluded',
    '.m2/settings.xml': 's',
    '.m2/repository/pom.xml': 'too deep',
    '.m2/config/any': 'a matched folder comes whole',
    'deep/a/line\nbreak/.b.xml': 'b',
    'deep/cache/c.xml': 'excluded folder',
    'deep/extra': 'named',
  })
  const before = old.tree()
  await old.ok(['backup', 'refresh.yml', '-m'])
  expect(copiesIn(world)).toEqual([
    'deep/a/line\nbreak/.b.xml',
    'deep/extra',
    'home/.config/nvim/lua/init.lua',
    'home/.m2/config/any',
    'home/.m2/settings.xml',
    'home/.zshrc',
    'proj/.config/x',
    'proj/.env',
  ])
  expect(fs.statSync(world.path('bk')).mode & 0o777).toBe(0o700)
  expect(old.tree()).toEqual(before)
})

test('section flags combine, and each run keeps what the others saved', async () => {
  const {world, old} = twoLaptops({
    listings: {applications: '~/Applications'},
    'app-config': {
      from: '~/src',
      to: 'projects',
      files: {include: ['.env', '.env.*'], exclude: ['.env.example']},
      directories: {include: ['.idea'], exclude: ['node_modules']},
    },
  })
  old.write({
    'data/link': {link: 'a'},
    'data/a': 'a',
    'Applications/Zed.app/inner': '',
    'Applications/Arc.app/': {},
    'src/web/.env': 'e',
    'src/web/.env.example': 'x',
    'src/web/.gitignore': '.env',
    'src/web/api/.env.local': 'l',
    'src/web/.idea/modules/web.iml': 'i',
    'src/web/index.js': 'code',
    'src/web/loop': {link: '..'},
    'src/web/node_modules/pkg/.env': 'never entered',
  })
  const git = (...args) => exec('git', ['-C', old.path('src/web'), ...args], {env: old.env})
  git('init', '-q')
  git('remote', 'add', 'origin', 'https://sam:hunter2@example.com/web.git')

  await old.ok(['backup', '-l'])
  expect(copiesIn(world)).toEqual(['applications.txt'])
  expect(world.read('bk/applications.txt')).toBe('Arc.app\nZed.app\n')
  await old.ok(['backup', '-mc'])
  await old.ok(['backup', '-a', '-l'])
  expect(copiesIn(world).filter((path) => !path.endsWith('.json'))).toEqual([
    'applications.txt',
    'data/a',
    'projects/web/.env',
    'projects/web/.idea/modules/web.iml',
    'projects/web/api/.env.local',
    'projects/web/remotes.txt',
  ])
  expect(world.read('bk/projects/web/remotes.txt')).toBe(
    'origin\thttps://example.com/web.git (fetch)\norigin\thttps://example.com/web.git (push)\n',
  )
  expect(world.read('bk/links.sh')).toContain('data/link')
})

test('--labels picks labels, and one that fails does not stop the others', async () => {
  const {world, old} = twoLaptops()
  world.config({
    broken: {destination: './refresh.yml', mappings: [DATA]},
    good: {destination: './bk', mappings: [DATA]},
  })
  old.write({'data/a': 'a'})
  expect((await old.exits(2, ['backup', '--labels', 'god'])).stderr).toContain('broken, good')
  expect((await old.exits(1, ['backup'])).stderr).toMatch(/broken: .* is a file/)
  expect(world.read('bk/data/a')).toBe('a')
  await old.ok(['backup', '--labels', 'good', 'refresh.yml'])
})

test('a dry run lists the work and writes nothing at all', async () => {
  const {world, old} = twoLaptops()
  old.write({'data/a': 'a'})
  const before = world.tree()
  expect((await old.ok(['backup', '--dry-run'])).stdout).toMatch(/new +~\/data\/a/)
  expect(world.tree()).toEqual(before)
})

test('an edit that keeps size and time is noticed; a lost cache costs no copy; a lost copy is made again', async () => {
  const {world, old} = twoLaptops()
  const backUp = async (...flags) => (await old.ok(['backup', '--json', ...flags])).json().labels[0]
  old.write({'data/a': {content: 'AAAA', mtime: 1e9}, 'data/b': 'b', 'data/c': 'whole'})
  await backUp()
  old.write({'data/a': {content: 'BBBB', mtime: 1e9}})
  expect((await backUp()).stored.files).toBe(1)
  expect([world.read('bk/data/a'), world.read('bk/_refresh/previous/data/a')]).toEqual(['BBBB', 'AAAA'])

  const stored = world.tree('bk')
  fs.rmSync(`${old.state}/ledger`, {recursive: true})
  expect((await backUp()).changes).toEqual([])
  expect((await backUp('--checksum')).changes).toEqual([])
  expect(world.tree('bk')).toEqual(stored)

  world.write({'bk/data/b': null, 'bk/data/c': 'cut'})
  expect((await backUp()).changes.map(({change, path}) => `${change} ${path}`)).toEqual(['lost data/b', 'lost data/c'])
  expect([world.read('bk/data/b'), world.read('bk/data/c')]).toEqual(['b', 'whole'])
})

test('sockets and FIFOs are skipped with a warning, and a sparse file is copied', async (context) => {
  needsPrograms(context, 'mkfifo')
  const {world, old} = twoLaptops()
  old.write({'data/sparse': ''})
  fs.truncateSync(old.path('data/sparse'), 1 << 20)
  exec('mkfifo', [old.path('data/pipe')])
  const server = net.createServer()
  await new Promise((listening) => server.listen(old.path('data/agent'), listening))
  world.cleanUps.push(() => server.close())
  const {stderr} = await old.ok(['backup'])
  expect(stderr).toMatch(/warning: ~\/data\/agent: skipped[\s\S]*warning: ~\/data\/pipe: skipped/)
  expect(copiesIn(world)).toEqual(['data/sparse'])
  expect(fs.statSync(world.path('bk/data/sparse')).size).toBe(1 << 20)
})

test('what is missing is named with exit 3, unless it is optional, and restore hears of it', async () => {
  const {world, old, next} = twoLaptops({
    mappings: [
      {from: '~', to: 'home', files: ['.bashrc', '.zshrcc']},
      {from: '~/absent', to: 'absent', optional: true},
      {from: '~', to: 'xml', pattern: '*.xml'},
    ],
  })
  old.write({'.bashrc': 'b'})
  const {stderr} = await old.exits(3, ['backup'])
  expect(stderr).toMatch(/problem: ~\/.zshrcc: does not exist/)
  expect(stderr).toMatch(/warning: .*matches the pattern \*.xml/)
  expect(stderr).not.toContain('absent')
  expect(world.read('bk/home/.bashrc')).toBe('b')
  expect((await next.ok(['restore'])).stderr).toMatch(/~\/.zshrcc: the last backup could not save this/)
})

test('what cannot be read is named and keeps its backup, and is silent if excluded', async (context) => {
  needsPermissions(context)
  const {world, configure, old} = twoLaptops()
  old.write({'data/pgdata/x': 'x', 'data/secret': 's', 'data/other': 'o'})
  await old.ok(['backup'])
  old.write({'data/pgdata/': {mode: 0}, 'data/secret': {content: 'new', mode: 0}, 'data/other': 'changed'})
  const {stderr} = await old.exits(3, ['backup', '--allow-empty'])
  expect(stderr).toMatch(/~\/data\/pgdata: cannot be read \(permission denied\)[\s\S]*~\/data\/secret: not saved/)
  expect(['pgdata/x', 'secret', 'other'].map((path) => world.read(`bk/data/${path}`))).toEqual(['x', 's', 'changed'])
  configure({exclude: ['pgdata', 'secret']})
  expect((await old.ok(['backup'])).stderr).not.toMatch(/pgdata|secret/)
})

test('no destination, under any name, and no local state is ever backed up', async () => {
  const {world, old} = twoLaptops()
  world.config({
    main: {destination: '~/alias/bk', mappings: [{from: '~', to: 'home', 'follow-symlinks': true}]},
    second: {destination: {type: 'zip', path: '~/Documents/second.zip'}, mappings: [{from: '~/Documents', to: 'docs'}]},
  })
  old.write({'Documents/a': 'a', alias: {link: 'Documents'}})
  const env = {XDG_STATE_HOME: undefined}
  const {stderr} = await old.ok(['backup'], {env})
  expect(stderr).toContain('~/Documents/bk: left out, as it is the destination of "main"')
  expect(stderr).toContain("left out, as it is computer-refresh's own local state")
  const second = (await old.ok(['backup', '--json'], {env})).json()
  expect(JSON.stringify(second)).not.toContain('local state')
  expect(second.labels.map((label) => label.changes)).toEqual([[], []])
  expect(filesIn(old.path('Documents/bk/home'))).toEqual(['Documents/a', 'alias/a'])
})

test('the summary tells what a vault grew by, a missing copy, and that a new machine has taken over', async () => {
  const {world, old, next} = twoLaptops()
  const mappings = [{from: '~/data', to: 'data'}]
  world.config({
    plain: {destination: 'bk', mappings},
    vault: {destination: {type: 'folder', path: 'vault', encrypt: true}, mappings},
  })
  const env = {COMPUTER_REFRESH_PASSPHRASE: 'a long enough passphrase'}
  const sizeOfVault = () =>
    filesIn(world.path('vault')).reduce((sum, name) => sum + fs.statSync(world.path('vault', name)).size, 0)
  await old.write({'data/a': 'a'}).ok(['backup'], {env})
  const before = sizeOfVault()
  world.write({'bk/data/a': null})
  const {stdout} = await old.write({'data/b': 'b'.repeat(1e6)}).ok(['backup', '-v'])
  expect(stdout).toMatch(/missing {2}~\/data\/a\n[\s\S]*1 missing from the backup and stored again; 1.0 MB copied/)
  expect(stdout).toContain(`1 new; 1.0 MB read, ${formatBytes(sizeOfVault() - before)} added to the vault`)
  expect(stdout).not.toContain('taken')
  await next.ok(['restore', '--labels', 'plain'])
  expect((await next.ok(['backup', '--labels', 'plain'])).stdout).toMatch(
    /: no file changed\n.*has taken the backup over from /,
  )
  expect((await next.ok(['backup', '--labels', 'plain'])).stdout).toMatch(/: nothing changed\n$/)
})

test('a linked `from` is followed, and a link whose target is not saved is pointed out', async () => {
  const {world, old} = twoLaptops({mappings: [DATA, {from: '~', to: 'home', files: ['.zshrc', '.vimrc']}]})
  old.write({
    'real/vimrc': 'v',
    data: {link: 'real'},
    'dotfiles/zshrc': 'z',
    '.zshrc': {link: 'dotfiles/zshrc'},
    '.vimrc': {link: 'real/vimrc'},
  })
  const {stderr} = await old.ok(['backup'])
  expect(world.read('bk/data/vimrc')).toBe('v')
  expect(stderr).toContain("~/.zshrc: this link's target, ~/dotfiles/zshrc, is not in the backup")
  expect(stderr).not.toContain('.vimrc')
})

test('links.sh makes every link in another home, twice over, and runs none of their names', async () => {
  const {world, old, next} = twoLaptops()
  const links = AWKWARD_NAMES.map((name, index) => [`data/${name}`, {link: `${AWKWARD_NAMES.at(-index)}\n`}])
  old.write({
    ...Object.fromEntries(links),
    'data/$(touch pwned)': {link: '`touch pwned`'},
    'data/in/abs': {link: old.path('data')},
  })
  const {output} = await old.ok(['backup', '--verbose'])
  expect(output + world.read('bk/links.sh')).not.toContain('\x1b')
  for (const _ of [1, 2]) exec('sh', [world.path('bk/links.sh')], {env: next.env, cwd: world.root})
  expect(next.tree('data', {times: false})).toEqual({
    ...old.tree('data', {times: false}),
    'in/abs': `link ${next.path('data')}`,
  })
  expect(world.has('pwned')).toBe(false)
})

test('two sources for one stored path stop the label before anything is stored', async () => {
  const {world, old} = twoLaptops({mappings: [DATA, {from: '~/other', to: 'data/sub'}]})
  old.write({'data/sub/a': '1', 'other/a': '2'})
  expect((await old.exits(2, ['backup'])).stderr).toMatch(/Two sources .* data\/sub\/a: .*data\/sub\/a and .*other\/a/)
  expect(filesIn(world.path('bk'))).toEqual([])
})

test('labels in one folder never overwrite or delete each other', async () => {
  const {world, old, next} = twoLaptops()
  const label = (mapping) => ({destination: './bk', mappings: [mapping]})
  old.write({'data/a': '1', 'other/a': '2'})
  world.config({main: label(DATA), same: label({...DATA, files: ['a']}), rival: label({from: '~/other', to: 'data'})})
  expect((await old.exits(1, ['backup'])).stderr).toMatch(/rival: data\/a would hold ~\/other\/a/)
  old.write({'data/a': 'later'})
  await old.ok(['backup', '--labels', 'main'])
  await next.ok(['restore', '--labels', 'same'])
  expect(next.read('data/a')).toBe('1')
  await next.ok(['restore', '--labels', 'main,same'])
  expect(next.read('data/a')).toBe('later')
})

test('files that no manifest listed are never removed, and sources cannot take our own names', async () => {
  const {world, old, next} = twoLaptops({mappings: [{from: '~/data', to: '.'}], 'keep-days': 0})
  world.write({'bk/README.md': 'mine', 'bk/sub/mine': 'mine', 'bk/clash': 'mine too'})
  old.write({'data/sub/a': 'a', 'data/clash': 'source', 'data/links.sh': 'theirs', 'data/_refresh/x': 'theirs'})
  expect((await old.ok(['backup'])).stderr).toMatch(/clash: .*moved aside/)
  old.write({'data/sub': null})
  await old.ok(['backup'])
  const displaced = filesIn(world.path('bk')).find((path) => /displaced\/\w+\/clash/.test(path))
  expect(['README.md', 'sub/mine', displaced].map((path) => world.read(`bk/${path}`))).toEqual([
    'mine',
    'mine',
    'mine too',
  ])
  expect(world.has('bk/sub/a') || world.has('bk/_refresh/previous/sub/a')).toBe(false)
  await next.ok(['restore'])
  expect(next.tree('data')).toEqual(old.tree('data'))
})

test('replaced and deleted versions stay for keep-days, whatever their own age or type', async () => {
  const {world, old} = twoLaptops()
  old.write({'data/stays': '', 'data/x': {content: 'file', mtime: 1e6}})
  await old.hasBackedUp()
  old.write({'data/x': null}).write({'data/x/y': 'in a folder'})
  await old.ok(['backup'])
  old.write({'data/x': null})
  await old.ok(['backup'])
  const previous = () =>
    filesIn(world.path('bk/_refresh/previous')).map((path) => world.read(`bk/_refresh/previous/${path}`))
  expect(previous()).toEqual(['file', 'in a folder'])

  const index = MANIFEST.replace('manifest.jsonl', 'previous.json')
  const {retired} = JSON.parse(world.read(index))
  world.write({
    [index]: JSON.stringify({
      version: 1,
      retired: {...retired, 'data/x': Date.now() - 31 * 86_400_000, '../../../refresh.yml': 0},
    }),
  })
  await old.ok(['backup'])
  expect(previous()).toEqual(['in a folder'])
  expect(world.has('refresh.yml')).toBe(true)
})

test('drop-empty-dirs leaves out folders that hold nothing saved', async () => {
  const {old, next} = twoLaptops({mappings: [{...DATA, 'drop-empty-dirs': true, exclude: ['*.log']}]})
  old.write({'data/empty/inner/': {}, 'data/logs/a.log': '', 'data/full/a': ''})
  await old.hasBackedUp()
  await next.ok(['restore'])
  expect(Object.keys(next.tree('data'))).toEqual(['full', 'full/a'])
})
