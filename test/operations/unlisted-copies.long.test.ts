import {expect, test} from 'vitest'
import {DATA, MANIFEST, twoLaptops} from '../support/laptops.js'
import {exec} from '../support/needs.js'
import {pushedRepository, repositoryAt} from '../support/repositories.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const CODE = {from: '~/src', to: 'code', files: {include: ['.env']}}
const remotesOf = (url) => `origin\t${url} (fetch)\norigin\t${url} (push)\n`

test('every command reads a folder from 0.1 as a backup, and writes nothing there', async () => {
  const {world, old} = twoLaptops({'keep-days': 0})
  old.write({'data/a.md': 'same', 'data/b': 'edited'})
  world.write({'bk/data/a.md': {content: 'same', mtime: 1e6}, 'bk/data/b': 'b'})
  const before = world.tree('bk')
  const labelOf = async (code, ...args) => (await old.exits(code, [...args, '--json'])).json().labels[0]

  expect((await labelOf(0, 'search', 'refresh.yml', '*.md')).matches).toMatchObject([{path: 'data/a.md'}])
  expect((await labelOf(0, 'stats')).now).toMatchObject({files: 2, bytes: 5})
  expect((await labelOf(0, 'snapshots')).snapshots).toMatchObject([{files: 2}])
  const status = await labelOf(3, 'status')
  expect(status.backup).toMatchObject({thisMachine: false})
  expect(status.changes.filter(({type}) => type === 'file')).toMatchObject([{change: 'changed', path: 'data/b'}])
  const verified = await labelOf(0, 'verify', '--repair')
  expect(verified).toMatchObject({files: 2, faults: []})
  expect(verified.notices[0].message).toContain('nothing to check them against')
  expect((await old.exits(3, ['audit'])).stdout).toMatch(/has no manifest, so it cannot be checked\n.*backup/)
  expect((await old.ok(['files', '-a'])).stdout).toContain('data/a.md')
  for (const args of [['prune'], ['backup', '--dry-run'], ['explain', 'refresh.yml', old.path('data/b')]])
    await old.ok(args)
  expect(world.tree('bk')).toEqual(before)
})

test('a restore names each copy that the YAML file has no place for', async () => {
  const {world, next} = twoLaptops({
    mappings: [{from: '~/.m2', to: 'm2', pattern: '*.xml'}],
    listings: {applications: '~/Applications'},
  })
  const copies = ['m2/a.xml', 'm2/deep/notes', 'm2/.DS_Store', 'applications.txt', 'brew.txt', 'dropped/x']
  world.write(Object.fromEntries(copies.map((path) => [`bk/${path}`, path])))
  const {stderr} = await next.exits(3, ['restore'])
  expect(stderr).toMatch(/m2\/deep\/notes: not restored/)
  expect(stderr).toContain('are not restored: brew.txt, dropped\n')
  expect(stderr).toContain('lists to read: applications.txt')
  expect(stderr).not.toContain('.DS_Store')
  expect(filesIn(next.root)).toEqual(['.m2/a.xml'])
  await next.ok(['restore', '--to', 'out'])
  expect(world.read('out/m2/deep/notes')).toBe('m2/deep/notes')
})

test('labels that share the folder each get their own copies, before and after one of them backs up', async () => {
  const {world, next} = twoLaptops()
  const label = (file) => ({destination: './bk', mappings: [{from: '~', to: 'home', files: [file]}]})
  world.config({shell: label('.zshrc'), git: label('.gitconfig')})
  world.write({'bk/home/.zshrc': 'z', 'bk/home/.gitconfig': 'g'})
  expect((await next.ok(['restore', '--labels', 'shell'])).stderr).not.toContain('gitconfig')
  await next.ok(['backup', '--labels', 'shell'])
  await next.ok(['restore', '--labels', 'git'])
  expect(filesIn(next.root)).toEqual(['.gitconfig', '.zshrc'])
})

test('--repos clones from remotes.txt, also once a backup has taken the folder over', async () => {
  const {world, old, next} = twoLaptops({'app-config': CODE})
  const url = pushedRepository(old, 'src/app').git('remote', 'get-url', 'origin').trim()
  world.write({
    'bk/code/app/.env': 'SECRET=1',
    'bk/code/app/remotes.txt': `${remotesOf(url)}fork\t${url} (fetch)\nfork\tno-push (push)\n`,
    'bk/code/edited/remotes.txt': Buffer.from(
      `\ufeff${remotesOf(url).replace(/\t/g, '  ').replace(/\n/g, ' \r\n')}`,
      'utf16le',
    ),
  })
  const expectClones = async (machine) => {
    await machine.ok(['restore', '--repos', '--app-config'])
    const app = repositoryAt(machine, 'src/app')
    expect(app.git('status', '--short', '--branch').trim()).toBe('## main...origin/main\n?? .env')
    expect(app.git('remote', 'get-url', '--push', 'fork').trim()).toBe('no-push')
    expect(machine.read('src/edited/README.md')).toBe('hello\n')
  }
  expect((await next.ok(['restore'])).stderr).toContain('also has 1 app-config file and 2 repositories')
  await expectClones(next)

  await world.machine('bare').write({'data/a': 'a', 'src/other/.env': ''}).ok(['backup'])
  await expectClones(world.machine('third'))
})

test('a remote with only a push line is kept, and globs in the quotes that a shell needed are globs', async () => {
  const world = makeWorld().config({
    main: {
      destination: './bk',
      'app-config': {from: '~/src', to: 'code', files: {include: ['"*.iml"', '\\*.php'], exclude: ["'not.*'"]}},
    },
  })
  const url = world.path('remote.git')
  exec('git', ['init', '-q', '--bare', url])
  const pushOnly = `up\t\nup\t${url} (push)\nweb\t${url} (push)\n`
  world.write({
    'bk/code/app/remotes.txt': remotesOf(url) + pushOnly,
    'bk/code/app/a.iml': 'a',
    'bk/code/app/b.php': 'b',
  })
  const next = world.machine('next')
  await next.ok(['restore', '--all'])
  for (const name of ['up', 'web'])
    expect(exec('git', ['-C', next.path('src/app'), 'remote', 'get-url', '--push', name]).trim()).toBe(url)
  const {stdout, stderr} = await next.write({'src/app/not.iml': ''}).ok(['files'])
  expect([stdout, stderr]).toEqual([`${next.path('src/app/a.iml')}\n${next.path('src/app/b.php')}\n`, ''])
  expect((await next.exits(2, ['restore', 'bk'])).stderr).toMatch(
    /version 0.1.*: computer-refresh restore refresh.yml\n/,
  )
})

test('a remotes.txt that cannot be used is named, and one that is a project file stays one', async () => {
  const {world, next} = twoLaptops({'app-config': {...CODE, directories: {include: ['notes']}}})
  world.write({
    'bk/code/garbled/remotes.txt': 'origin\n',
    'bk/code/hostile/remotes.txt': remotesOf('ext::false'),
    'bk/code/notes/remotes.txt': 'the one for the television',
  })
  const {stderr} = await next.exits(3, ['restore', '--repos', '--app-config'])
  expect(stderr).toMatch(/garbled: it was not cloned: remotes.txt in the backup has a line, number 1/)
  expect(stderr).toMatch(/hostile: it was not cloned: it has no remote that can be used/)
  expect(filesIn(next.root)).toEqual(['src/notes/remotes.txt'])
})

test.each(['data', '.'])('a backup into it, to %s, loses nothing even with keep-days 0', async (to) => {
  const {world, old, next} = twoLaptops({mappings: [{...DATA, to}], 'keep-days': 0})
  old.write({'data/same': 'same', 'data/edited': 'now', 'data/turned/file': 'inside', 'data/new': 'new'})
  const copies = {same: 'same', edited: 'before', turned: 'was a file', 'deep/only-there': 'only'}
  world.write(Object.fromEntries(Object.entries(copies).map(([path, text]) => [`bk/${to}/${path}`, text])))
  expect((await old.ok(['backup'])).stderr).toMatch(/edited: .*moved aside/)
  for (const command of ['backup', 'prune', 'verify']) expect((await old.ok([command])).stderr).not.toContain('0.1')

  const displaced = filesIn(world.path('bk/_refresh/displaced'))
  expect(displaced.map((path) => world.read(`bk/_refresh/displaced/${path}`))).toEqual(['before', 'was a file'])
  await next.ok(['restore'])
  expect(filesIn(next.path('data')).sort()).toEqual(['deep/only-there', 'edited', 'new', 'same', 'turned/file'])
  expect(next.read('data/edited')).toBe('now')
})

test('files at the top that are nothing like the source are named, and not taken in', async () => {
  const {world, old} = twoLaptops({mappings: [{...DATA, to: '.'}]})
  world.write({'bk/README.md': 'mine'})
  expect((await old.write({'data/a': 'a'}).ok(['backup'])).stderr).toMatch(/nothing shows.*: README.md/)
  expect(world.read(MANIFEST)).not.toContain('README')
})
