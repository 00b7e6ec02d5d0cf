import {renameSync} from 'node:fs'
import {afterEach, expect, test, vi} from 'vitest'
import {agreesWithGit, git, keptBy} from '../support/git-trees.js'
import {needsAnyNames} from '../support/needs.js'
import {makeWorld} from '../support/world.js'

afterEach(() => vi.unstubAllEnvs())

function repository(world, name, tree, ...tracked) {
  git(world.root, 'init', '-q', name)
  world.write(Object.fromEntries(Object.entries(tree).map(([path, value]) => [`${name}/${path}`, value])))
  git(world.path(name), 'add', '-f', '--', ...tracked)
  git(world.path(name), 'commit', '-q', '--allow-empty', '-m', 'first')
}

test('gitignored agrees with git on generated repositories', () => agreesWithGit(makeWorld(), {seed: 1, numRuns: 10}))

test('each repository below the root has its own patterns, and the global file applies to all', async () => {
  const world = makeWorld().write({'home/.config/git/ignore': '*.swp', 'src/.gitignore': '*', 'src/loose.swp': ''})
  vi.stubEnv('HOME', world.path('home'))
  repository(world, 'library', {'.gitignore': '*.o', 'c.log': ''}, '.')
  repository(world, 'src/app', {'.gitignore': '*.log\nvendor', 'a.log': '', 'a.swp': '', 'in.log': ''}, 'in.log')
  repository(world, 'src/app/nested', {'.gitignore': '*.tmp', 'b.log': '', 'b.tmp': ''})
  repository(world, 'src/app/vendor', {v: ''}, 'v')
  git(world.path('src/app'), 'submodule', '-q', 'add', world.path('library'), 'sub')
  git(world.path('src/app'), 'worktree', 'add', '-q', '../tree')
  world.write({
    'src/app/.git/info/exclude': 'local',
    'src/tree/local': '',
    'src/app/sub/c.o': '',
    'src/app/sub/d.log': '',
  })
  vi.stubEnv('GIT_DIR', world.path('library/.git'))
  const {files, notices} = await keptBy(world.path('src'))
  expect(files.filter((path) => !path.includes('.git'))).toEqual([
    'app/in.log',
    'app/nested/b.log',
    'app/sub/c.log',
    'app/sub/d.log',
    'loose.swp',
    'tree/in.log',
  ])
  expect(notices).toEqual([])
})

test('an earlier rule can keep an ignored file, even in a folder that holds nothing else', async () => {
  const world = makeWorld()
  repository(world, 'app', {'.gitignore': '.*', 'config/.env': '', 'config/.cache': ''})
  const rules = [
    {glob: '.env', action: 'include'},
    {gitignored: true, action: 'exclude'},
  ]
  expect((await keptBy(world.root, rules)).files).toEqual(['app/config/.env'])
})

test('names that are not UTF-8 work, for a repository and in it', async (context) => {
  needsAnyNames(context)
  const world = makeWorld()
  git(world.root, 'init', '-q', 'plain')
  world.write({'plain/.gitignore': '*.o', 'plain/\udce8.o': '', 'plain/\udce8.c': ''})
  renameSync(world.path('plain'), Buffer.from(world.path('caf\xe9'), 'latin1'))
  expect(await keptBy(world.root)).toEqual({files: ['caf\udce9/.gitignore', 'caf\udce9/\udce8.c'], notices: []})
})

test('a root that a repository above it ignores gets a warning', async () => {
  const world = makeWorld()
  repository(world, 'home', {'.gitignore': '*', 'Notes/2024/a': ''})
  const {files, notices} = await keptBy(world.path('home/Notes/2024'))
  expect(files).toEqual([])
  expect(notices).toMatchObject([{level: 'warning', message: expect.stringContaining('ignores it')}])
})

test('git is started once for a repository, changes nothing in it and runs none of its programs', async () => {
  const world = makeWorld()
  const many = Object.fromEntries(Array.from({length: 20}, (_, index) => [`d${index}/a.log`, '']))
  repository(world, 'app', {'.gitignore': '*.log', '.gitattributes': '* filter=f', a: '1', ...many}, 'a')
  world.write({'app/a': '2', spy: {content: `#!/bin/sh\ntouch '${world.path('ran')}'`, mode: 0o755}})
  for (const key of ['core.fsmonitor', 'filter.f.clean']) git(world.path('app'), 'config', key, world.path('spy'))
  const before = world.tree('app')
  vi.stubEnv('GIT_TRACE', world.path('trace'))
  expect((await keptBy(world.path('app'))).files).toEqual(['.gitattributes', '.gitignore', 'a'])
  expect(world.read('trace').match(/built-in: git/g)).toHaveLength(1)
  expect(world.tree('app')).toEqual(before)
  expect(world.has('ran')).toBe(false)
})

test.for([
  ['a damaged index', (world) => world.write({'app/.git/index': 'damaged'})],
  [
    'a worktree whose repository is gone',
    (world) => world.write({'app/.git': null}).write({'app/.git': 'gitdir: /gone'}),
  ],
  ['no git', (world) => vi.stubEnv('PATH', world.root)],
])('with %s, no rule drops anything, and there is a warning', async ([, breakIt]) => {
  const world = makeWorld()
  repository(world, 'app', {'.gitignore': '*.log', 'a.log': ''})
  breakIt(world)
  for (const rules of [
    [{gitignored: true, action: 'exclude'}],
    [{gitignored: false, action: 'exclude'}],
    [
      {gitignored: true, action: 'include'},
      {glob: '*', action: 'exclude'},
    ],
  ]) {
    const {files, notices} = await keptBy(world.path('app'), rules)
    expect(files).toEqual(['.gitignore', 'a.log'])
    expect(notices).toMatchObject([
      {level: 'warning', message: expect.stringContaining('cannot tell what git ignores')},
    ])
  }
})
