import fs from 'node:fs'
import {expect, test} from 'vitest'
import {compileRules} from '../../src/walker/compile-rules.js'
import {traverse} from '../../src/walker/traverse.js'
import {walk} from '../../src/walker/walk.js'
import {exec, STRAY_NAME, scratchDisk} from '../support/needs.js'
import {makeWorld} from '../support/world.js'

const paths = (items) => items.map((item) => item.relativePath).sort()
const kinds = (obstacles) => Object.fromEntries(obstacles.map(({relativePath, kind}) => [relativePath, kind]))
const empty = (...names) => Object.fromEntries(names.map((name) => [name, name.endsWith('/') ? {} : '']))
const rule = (name, answer, more = {}) => ({name, matches: (item) => item.name === name, action: () => answer, ...more})

test('walk gives every item with its type, a directory before its contents', async () => {
  const world = makeWorld().write({...empty(`d/${STRAY_NAME}`, 'e/'), link: {link: 'd'}})
  exec('mkfifo', [world.path('pipe')])
  const {items, obstacles} = await walk(world.root)
  expect(items.map((item) => `${item.type} ${item.relativePath}`)).toEqual([
    'directory d',
    `file d/${STRAY_NAME}`,
    'directory e',
    'symlink link',
  ])
  expect(items[0].path).toBe(world.path('d'))
  expect(kinds(obstacles)).toEqual({pipe: 'special'})
})

test('each answer of a rule has its effect, and the deciding rule is named', async () => {
  const world = makeWorld().write(empty('skipped', 'soft', 'firm', 'out/inner', 'typed'))
  const asked = []
  const last = {name: 'last', matches: (item) => asked.push(item.name) && item.name === 'soft', action: () => 'exclude'}
  const rules = [
    rule('skipped', 'skip'),
    rule('soft', 'include'),
    rule('firm', 'include-absolute'),
    rule('out', 'exclude'),
    rule('typed', 'exclude', {onlyFor: 'directory'}),
    last,
  ]
  const {items, excluded} = await walk(world.root, {rules})
  const deciders = (list) => Object.fromEntries(list.map((item) => [item.relativePath, item.rule?.name]))
  expect(deciders(items)).toStrictEqual({firm: 'firm', skipped: undefined, typed: undefined})
  expect(deciders(excluded)).toEqual({out: 'out', soft: 'last'})
  expect(asked.sort()).toEqual(['skipped', 'soft', 'typed'])
})

test('a map answer keeps only the named paths, judges them, and reports the rest as excluded', async () => {
  const world = makeWorld().write(empty('p/a', 'p/b', 'p/lib', 'p/src/x', 'p/src/junk', 'p/deep/in', 'p/deep/out'))
  const map = ['a', './a', world.path('p/src'), 'deep/in', 'lib/x', 'absent']
  const {items, excluded, obstacles} = await walk(world.root, {rules: [rule('p', {map}), rule('junk', 'exclude')]})
  expect(paths(items)).toEqual(['p', 'p/a', 'p/deep', 'p/deep/in', 'p/src', 'p/src/x'])
  expect(excluded.map((item) => `${item.relativePath} ${item.rule.name}`).sort()).toEqual([
    'p/b p',
    'p/deep/out p',
    'p/lib p',
    'p/src/junk junk',
  ])
  expect(obstacles).toEqual([])
})

test.for([
  [rule('d', {fail: 'no good'}), 'the rule "d" failed: no good'],
  [rule('d', {map: ['../f']}), '../f is not inside it'],
  [rule('f', {map: ['x']}), 'only a directory'],
  [rule('f', null), 'no answer'],
  [rule('f', Promise.resolve('exclude')), 'must answer at once'],
  [rule('f', 'skip', {action: (item) => fs.readFileSync(`${item.path}.other`)}), 'f.other'],
])('a failing rule stops the walk (%#)', async ([failing, message]) => {
  const world = makeWorld().write(empty('d/x', 'f'))
  await expect(walk(world.root, {rules: [failing]})).rejects.toThrow(message)
})

test('an item that vanishes under a rule is an obstacle, and the walk goes on', async () => {
  const world = makeWorld().write(empty('a', 'b/x', 'c'))
  const matches = (item) => {
    if (item.name !== 'c') fs.rmSync(item.path, {recursive: true})
    return item.name === 'a' && item.stats.size > 0
  }
  for (const followSymlinks of [false, true]) {
    world.write(empty('a', 'b/x'))
    const {items, obstacles} = await walk(world.root, {followSymlinks, rules: [rule('', 'skip', {matches})]})
    expect(kinds(obstacles)).toEqual({a: 'vanished', b: 'vanished'})
    expect(paths(items)).toContain('c')
  }
})

test('following links walks each folder once, under its own name, and never loops', async () => {
  const world = makeWorld().write({
    ...empty('top/z/file', 'outside/inner/file', 'outside/other'),
    'top/a-alias': {link: 'z'},
    'top/b-inner': {link: '../outside/inner'},
    'top/c-outside': {link: '../outside'},
    'top/above': {link: '..'},
    'top/self': {link: 'self'},
    'top/dangling': {link: 'nowhere'},
    'top/unwanted': {link: 'nowhere'},
    'top/to-file': {link: 'z/file'},
  })
  const {items, obstacles} = await walk(world.path('top'), {followSymlinks: true, rules: [rule('unwanted', 'exclude')]})
  expect(paths(items.filter((item) => item.type === 'file'))).toEqual([
    'b-inner/file',
    'c-outside/other',
    'to-file',
    'z/file',
  ])
  expect(kinds(obstacles)).toEqual({
    'a-alias': 'visited',
    'c-outside/inner': 'visited',
    above: 'loop',
    self: 'loop',
    dangling: 'dangling',
  })
})

test('with revisit, a folder is walked under each name, and links that lead to each other still end', async () => {
  const world = makeWorld().write({...empty('a/x', 'b/y'), 'a/b': {link: '../b'}, 'b/a': {link: '../a'}})
  const files = []
  const obstacles = {}
  await traverse(
    world.root,
    {followSymlinks: true, revisit: true},
    {
      visit: (item) => void (item.type === 'file' && files.push(item)),
      obstacle: (path, {kind}) => Object.assign(obstacles, {[path]: kind}),
    },
  )
  expect(paths(files)).toEqual(['a/b/y', 'a/x', 'b/a/x', 'b/y'])
  expect(obstacles).toEqual({'a/b/a': 'loop', 'b/a/b': 'loop'})
})

test('dropEmptyDirs drops folders that hold only folders or excluded items', async () => {
  const world = makeWorld().write({...empty('a/b/c/', 'd/junk', 'e/f/file'), 'g/link': {link: 'x'}})
  const {items} = await walk(world.root, {dropEmptyDirs: true, rules: [rule('junk', 'exclude')]})
  expect(paths(items)).toEqual(['e', 'e/f', 'e/f/file', 'g', 'g/link'])
})

test('walk refuses what is no directory, and stops when told to', async () => {
  const world = makeWorld().write(empty('file'))
  await expect(walk(world.path('file'))).rejects.toThrow('is not a directory')
  await expect(walk(world.path('absent'))).rejects.toThrow('does not exist')
  await expect(walk(world.root, {signal: AbortSignal.abort()})).rejects.toMatchObject({name: 'AbortError'})
})

async function walkWith(root, specs) {
  return walk(root, {
    rules: await compileRules(
      specs.map((spec) => ({line: 1, action: 'exclude', ...spec})),
      root,
    ),
  })
}

const sample = {...empty('a.log', 'build/o', 'src/build', 'src/b.log', 'src/keep/c.log', 'pics/.nomedia'), big: '12345'}

test.for([
  [{glob: '*.log'}, ['a.log', 'src/b.log', 'src/keep/c.log']],
  [{glob: 'build'}, ['build', 'src/build']],
  [{glob: 'build/'}, ['build']],
  [{glob: '/*.log'}, ['a.log']],
  [{glob: './build'}, ['build']],
  [{glob: 'src/*.log'}, ['src/b.log']],
  [{glob: 'src/**/*.log'}, ['src/b.log', 'src/keep/c.log']],
  [{glob: 'keep/*'}, []],
  [{glob: '~/top/src/*.log'}, ['src/b.log']],
  [{glob: '~/src'}, []],
  [{glob: '$HOME/**/keep/'}, ['src/keep']],
  [{glob: 'ROOT/src/*.log'}, ['src/b.log']],
  [{regex: '^src/[[:alpha:]]\\.(?i:LOG)\\z'}, ['src/b.log']],
  [{regex: 'top'}, []],
  [{absoluteRegex: '/top/b.g$'}, ['big']],
  [{path: 'src/build'}, ['src/build']],
  [{path: 'ROOT/build'}, ['build']],
  [{path: '/elsewhere/build'}, []],
  [{contains: '.nomedia'}, ['pics']],
  [{largerThan: 4}, ['big']],
  [{largerThan: 5}, []],
  [{glob: 'build', onlyFor: 'file'}, ['src/build']],
  [{glob: '*.log', shell: 'test "$REFRESH_ITEM" = "$REBACKUP_ITEM" -a "$REFRESH_ITEM" -ef a.log'}, ['a.log']],
])('the rule %j', async ([spec, expected]) => {
  const world = makeWorld()
  const root = world.machine('home').path('top')
  world.write(Object.fromEntries(Object.entries(sample).map(([name, value]) => [`home/top/${name}`, value])))
  process.env.HOME = world.path('home')
  const {excluded} = await walkWith(root, [JSON.parse(JSON.stringify(spec).replace('ROOT', root))])
  expect(paths(excluded)).toEqual(expected)
})

test('the first rule that matches decides; sqlite is for files, and map for directories', async () => {
  const world = makeWorld().write(empty('keep/a.log', 'b.log', 'x.db', 'y.db/z', 'app/src/m', 'app/dist/m', 'apple'))
  const {items, excluded} = await walkWith(world.root, [
    {glob: 'keep/**/*.log', action: 'include', name: 'kept logs'},
    {glob: '*.db', action: 'sqlite'},
    {glob: 'app*', action: 'map', paths: ['src']},
    {glob: '*.{log,db}'},
  ])
  expect(paths(excluded)).toEqual(['app/dist', 'b.log', 'y.db'])
  expect(items.flatMap((item) => (item.rule ? `${item.relativePath}: ${item.rule.name}` : []))).toEqual([
    'app: {glob: app*, action: map, paths: [src]}',
    'keep/a.log: kept logs',
    'x.db: {glob: *.db, action: sqlite}',
  ])
})

test('a regex that would backtrack for ever gives its answer', async () => {
  const world = makeWorld().write(empty(`${'a'.repeat(200)}!`, 'aaa', STRAY_NAME))
  expect(paths((await walkWith(world.root, [{regex: '^(a+)+$|^caf.$'}])).excluded)).toEqual(['aaa', STRAY_NAME])
})

test('a shell command gets any name exactly, and runs none of it', async () => {
  const names = [
    '$(touch ran)',
    "'; touch ran; '",
    'end\n',
    STRAY_NAME,
    `${scratchDisk.refusesNonUtf8 ? '' : '\udcff'}%s\\n$(touch ran)\`touch ran\`\n`,
  ]
  const world = makeWorld().write(Object.fromEntries([...names.map((name) => [name, 'x']), ['hollow', '']]))
  const {excluded} = await walkWith(world.root, [{shell: 'test -s "$REFRESH_ITEM" && test -s "$REBACKUP_ITEM"'}])
  expect(paths(excluded)).toEqual(names.sort())
  expect(world.has('ran')).toBe(false)
})

test.for([
  ['no-such-program-here', /status 127.*not found/],
  ['kill -9 $$', /ended by SIGKILL/],
  [`sh -c 'kill -9 $$'; exit $?`, /status 137/],
])('the command %j gives no answer, which stops the walk', async ([shell, message]) => {
  await expect(walkWith(makeWorld().write(empty('a')).root, [{shell}])).rejects.toThrow(message)
})
