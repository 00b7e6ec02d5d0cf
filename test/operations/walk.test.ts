import fs from 'node:fs'
import {expect, test} from 'vitest'
import {nameFromBytes} from '../../src/system/names.js'
import {git} from '../support/git-trees.js'
import {exec, needsAnyNames, needsPrograms} from '../support/needs.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

function setUp(tree) {
  const world = makeWorld()
  const home = world.machine('home').write(tree)
  const list = async (...flags) => (await home.ok(['walk', 'home', ...flags])).stdout.split('\n').slice(0, -1)
  return {world, home, list}
}

function throughTar(world, list, ...flags) {
  exec('tar', ['-C', 'home', ...flags, '-T', '-', '-cf', world.path('out.tar')], {cwd: world.root, input: list})
  world.write({out: null, 'out/': {}})
  exec('tar', ['-xf', '../out.tar'], {cwd: world.path('out')})
  return filesIn(world.path('out'))
}

test('the list is files and empty directories, relative, in byte order', async () => {
  const {home} = setUp({'a/z': '', 'a.txt': '', B: '', 'empty/': {}, '🙂': '', '\uff21': '', link: {link: 'a'}})
  const {stdout, stderr} = await home.ok(['walk', 'home'])
  expect(stdout).toBe('B\na.txt\na/z\nempty\n\uff21\n🙂\n')
  expect(stderr).toContain('1 link not listed')
})

test('flags that shape the output', async () => {
  const {world, home, list} = setUp({'a/z': '', 'a.txt': '', 'empty/': {}})
  expect(await list('-a', '-p', '+ ', '--drop-empty-dirs')).toEqual([
    `+ ${home.path('a.txt')}`,
    `+ ${home.path('a/z')}`,
  ])
  expect(await list('--no-sort')).toEqual(['a/z', 'a.txt', 'empty'])
  expect(await list('--dry-run', '-o', 'list')).toEqual([])
  expect(world.has('list')).toBe(false)
  expect(await list('-0', '-o', 'list')).toEqual([])
  expect(world.read('list')).toBe('a.txt\0a/z\0empty\0')
  expect((await home.ok(['walk', 'home', '--json', '-e', 'a'])).json()).toEqual({
    exitCode: 0,
    paths: ['a.txt', 'empty'],
    excluded: [{path: 'a', rule: '--exclude a'}],
    notices: [],
  })
})

test('-s follows links and names those that it will not', async () => {
  const {world, home} = setUp({'d/f': '', 'd/up': {link: '..'}, again: {link: 'd'}, out: {link: '../other'}})
  world.write({'other/g': '', 'home/file': {link: 'd/f'}, 'home/gone': {link: 'nowhere'}})
  const {stdout, stderr} = await home.ok(['walk', '-s', 'home'])
  expect(stdout).toBe('d/f\nfile\ngone\nout/g\n')
  expect(stderr).toMatch(/up: not followed/)
  expect(stderr).toMatch(/again: .*already walked/)
})

test('the globs and git', async () => {
  const {home, list} = setUp({'a.log': '', 'b.md': '', 'doc/c.log': '', 'doc/e/': {}, 'src/d.md': '', 'src/e/': {}})
  expect(await list('-e', '*.log', '-e', 'e', '--include-absolute', 'doc/*.log')).toEqual([
    'b.md',
    'doc/c.log',
    'src/d.md',
  ])
  expect(await list('--include-only', '*.md', '--include-only', 'doc', '-e', '/b.md')).toEqual([
    'doc/c.log',
    'doc/e',
    'src/d.md',
  ])
  git(home.root, 'init', '-q')
  home.write({'.git/info/exclude': '*.log\nsrc'})
  expect(await list('--gitignore', '-e', '.git', '--include-absolute', 'a.log')).toEqual(['a.log', 'b.md', 'doc/e'])
})

test('--filter-with keeps on exit 0, has the last word, and runs in the shell that is asked for', async () => {
  const {world, home, list} = setUp({a: '', 'skip/.nomedia': '', 'skip/b': ''})
  const keep = 'echo "saw $REBACKUP_ITEM"; test ! -e "$REBACKUP_ITEM/.nomedia"'
  const shown = await home.ok(['walk', 'home', '-f', keep, '--display-shell-output', '--include-absolute', 'skip'])
  expect([shown.stdout, shown.stderr]).toEqual(['a\n', `saw ${home.path('a')}\nsaw ${home.path('skip')}\n`])
  const quiet = await home.ok(['walk', 'home', '-f', keep, '--shell', 'sh'])
  expect(quiet.output).toBe('a\n')
  const inNode = 'process.exitCode = +!process.env.REFRESH_ITEM.endsWith(process.argv[1])'
  const flags = ['--shell', process.execPath, '--shell-head-args', '-e', '--shell-tail-args=/a']
  expect(await list('-f', inNode, ...flags)).toEqual(['a'])
  world.write({script: keep})
  expect(await list('-f', 'script', '--shell', 'sh')).toEqual(['a'])
})

test('a filter that cannot run gives no list', async () => {
  const {home} = setUp({a: ''})
  const {stdout, stderr} = await home.exits(1, ['walk', 'home', '-f', 'true', '--shell', 'no-such-shell'])
  expect(stdout).toBe('')
  expect(stderr).toContain('could not start: no-such-shell')
})

test('tar packs exactly what is listed', async (context) => {
  needsPrograms(context, 'tar')
  const {world, home} = setUp({'-C': '', '--exclude=a b': '', 'a b': '', 'logs/only.log': '', 'empty/': {}})
  const {bytes} = await home.ok(['walk', 'home', '-e', '*.log'])
  expect(throughTar(world, bytes)).toEqual(['--exclude=a b', '-C', 'a b'])
  expect(fs.readdirSync(world.path('out')).sort()).toEqual(['--exclude=a b', '-C', 'a b', 'empty'])
})

test('names that a line cannot carry are named, and -0 carries them', async (context) => {
  needsPrograms(context, 'tar')
  needsAnyNames(context)
  const names = ['back\\nslash', 'caf\udce9', 'ok', 'two\nlines']
  const {world, home} = setUp(Object.fromEntries(names.map((name) => [name, ''])))
  const lines = await home.exits(3, ['walk', 'home'])
  expect(lines.stdout).toBe('back\\nslash\nok\n')
  expect(lines.stderr).toMatch(/GNU tar.*caf\\xe9: not listed.*two\\nlines: not listed/s)
  expect(throughTar(world, (await home.ok(['walk', 'home', '-0'])).bytes, '--null')).toEqual(names)
  const allowed = await home.ok(['walk', 'home', '--include-only', 'c*', '--allow-non-utf8-filenames'])
  expect(nameFromBytes(allowed.bytes)).toBe('caf\udce9\n')
  expect((await home.ok(['walk', 'home', '--include-only', '[co]*', '-i'])).stdout).toBe('ok\n')
})

test('a terminal gets names spelled out', async (context) => {
  needsAnyNames(context)
  const {world, home} = setUp({'\x1b[2Jtwo\nlines\udce9': ''})
  world.write({'terminal.cjs': 'Object.assign(process.stdout, {isTTY: true, getWindowSize: () => [80, 24]})'})
  const {stdout} = await home.ok(['walk', 'home'], {env: {NODE_OPTIONS: '--require ./terminal.cjs'}})
  expect(stdout).toBe('\\x1b[2Jtwo\\nlines\\xe9\n')
})

test('an unreadable directory is a problem unless it is excluded, and a missing one is bad usage', async () => {
  const {home, list} = setUp({a: '', 'locked/b': '', 'locked/': {mode: 0}})
  const {stdout, stderr} = await home.exits(3, ['walk', 'home'])
  expect(stdout).toBe('a\n')
  expect(stderr).toContain('locked: cannot be read: permission denied')
  expect(await list('-e', 'locked')).toEqual(['a'])
  expect((await home.exits(2, ['walk', 'absent'])).stderr).toContain('"absent" does not exist')
})
