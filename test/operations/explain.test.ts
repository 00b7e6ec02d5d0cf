import fs from 'node:fs'
import {DatabaseSync} from '@photostructure/sqlite'
import {expect, test} from 'vitest'
import {loadConfig} from '../../src/config/load.js'
import {explain} from '../../src/operations/explain/explain.js'
import {listFiles} from '../../src/operations/files.js'
import {lstatIfPresent} from '../../src/system/disk.js'
import {osPath} from '../../src/system/names.js'
import {git} from '../support/git-trees.js'
import {exec, STRAY_NAME} from '../support/needs.js'
import {makeWorld} from '../support/world.js'

const CONFIG = `everyday:
  destination: ~/Notes/backup
  exclude: ['*.log']
  listings: {apps: ~/Apps}
  mappings:
    - {from: ~, to: home, files: [.zshrc, .vimrc, .gone, .config/tool]}
    - from: ~/Notes
      to: notes
      rules:
        - {glob: keep.log, action: include}
        - {glob: cache/, action: exclude, name: caches}
        - {contains: package.json, action: map, paths: [src]}
    - {from: ~/Docs, to: docs, drop-empty-dirs: true}
    - {from: ~/xml, to: xml, pattern: '**/*.xml', exclude: [old]}
    - {from: ~/linked, to: linked, follow-symlinks: true}
private:
  destination: ~/private
  app-config:
    - from: ~/src
      to: projects
      files: {include: [.env, '.env.*'], exclude: [.env.example]}
      directories: {include: [.idea], exclude: [node_modules]}
`

const FILES = `.zshrc .bashrc dot/vimrc dot/config/tool/rc Apps/Editor data/docs/d far/f farther/g
  Notes/a Notes/b.log Notes/keep.log Notes/cache/x/y Notes/app/package.json Notes/app/src/m Notes/app/dist/m
  Notes/backup/f Notes/plain-wal Notes/${STRAY_NAME} xml/a.xml xml/a.txt xml/old/b.xml
  src/p/.env src/p/.env.example src/p/main.c src/p/.idea/w src/p/node_modules/m/.env src/q/main.c`.split(/\s+/)

function setUp(config = CONFIG) {
  const world = makeWorld().config(config)
  const home = world.machine('home').write({
    ...Object.fromEntries(FILES.map((name) => [name, ''])),
    'data/docs/hollow/': {},
    '.vimrc': {link: 'dot/vimrc'},
    '.config': {link: 'dot/config'},
    Docs: {link: 'data/docs'},
    'Notes/far': {link: '../far'},
    'Notes/alias': {link: 'app/src'},
    'linked/to': {link: '../farther'},
    'linked/up': {link: '.'},
  })
  process.env.HOME = home.root
  const ask = async (path) => explain(await loadConfig(world.path('refresh.yml')), home.path(path), {})
  return {world, home, ask}
}

/** Each finding but those of mappings that pass over the path, as "outcome line [stored path] [by line]". */
function summary({backedUp, labels}) {
  const findings = labels.flatMap((label) => label.findings).filter(({outcome}) => outcome !== 'not-chosen')
  const lines = findings.map(({outcome, line, storedPath, rule}) =>
    [outcome, line, storedPath, rule && `by ${rule.line}`].filter(Boolean).join(' '),
  )
  return [backedUp, ...lines].join(', ')
}

test('every kind of path gets its answer, with the lines that decide it', async () => {
  const {home, ask} = setUp()
  exec('mkfifo', [home.path('Notes/pipe')])
  const expected = {
    '.zshrc': 'yes, saved 6 home/.zshrc',
    '.bashrc': 'no',
    '.gone': 'no, missing 6',
    '../refresh.yml': 'no',
    '.config/tool/rc': 'yes, saved 6 home/.config/tool/rc',
    'dot/config/tool/rc': 'yes, saved 6 home/.config/tool/rc',
    'Apps/Editor': 'no, name-only 4 apps.txt',
    Notes: 'partly, partly 7 notes',
    'Notes/b.log': 'no, excluded 7 by 3',
    'Notes/keep.log': 'yes, saved 7 notes/keep.log by 10',
    'Notes/cache/x/y': 'no, excluded 7 by 11',
    'Notes/app': 'partly, partly 7 notes/app by 12',
    'Notes/app/src': 'yes, saved 7 notes/app/src',
    'Notes/app/dist/m': 'no, excluded 7 by 12',
    'Notes/far': 'yes, saved 7 notes/far',
    'Notes/far/f': 'no, behind-link 7',
    'Notes/alias/m': 'yes, saved 7 notes/app/src/m',
    'Notes/backup/f': 'no, skipped 7',
    'Notes/pipe': 'no, skipped 7',
    'Notes/a/below': 'no, missing 7',
    [`Notes/${STRAY_NAME.toWellFormed()}`]: `yes, saved 7 notes/${STRAY_NAME}`,
    'Docs/d': 'yes, saved 13 docs/d',
    'data/docs/d': 'yes, saved 13 docs/d',
    data: 'partly, partly 13 docs',
    'Docs/hollow': 'no, skipped 13',
    'xml/a.xml': 'yes, saved 14 xml/a.xml',
    'xml/a.txt': 'no',
    'xml/old/b.xml': 'no, excluded 14 by 14',
    'farther/g': 'yes, saved 15 linked/to/g',
    'linked/up/to/g': 'yes, saved 15 linked/to/g',
    'src/p/.env': 'yes, saved 19 projects/p/.env by 19',
    'src/p/.idea': 'yes, saved 19 projects/p/.idea by 19',
    'src/p/.env.example': 'no, excluded 19 by 19',
    'src/p/main.c': 'no, excluded 19 by 19',
    'src/p/node_modules/m/.env': 'no, excluded 19 by 19',
    'src/p': 'partly, partly 19 projects/p',
    'src/q': 'no',
  }
  const answers = {}
  for (const path of Object.keys(expected)) answers[path] = summary(await ask(path))
  expect(answers).toEqual(expected)
})

test('explain, files and backup agree on every file', async () => {
  const {world, home, ask} = setUp()
  const names = [...FILES, '.gone']
  home.write(Object.fromEntries(names.map((name) => [name, `content of ${name}`])))
  await home.ok(['backup'])
  const {paths, labels} = await listFiles(await loadConfig(world.path('refresh.yml')), {all: true})
  expect(labels.map((label) => label.error)).toEqual([undefined, undefined])
  const read = (path) => fs.readFileSync(osPath(path), 'utf8')
  const listed = paths.filter((path) => lstatIfPresent(path).isFile()).map(read)
  const stored = ['Notes/backup', 'private'].flatMap((destination) =>
    Object.entries<string>(home.tree(destination, {skip: ['_refresh', 'f']}))
      .filter(([, about]) => about.startsWith('file'))
      .map(([name]) => home.read(`${destination}/${name}`))
      .filter((content) => content.startsWith('content of')),
  )
  const explained = []
  for (const name of names) if ((await ask(name)).backedUp === 'yes') explained.push(home.read(name))
  expect(stored.length).toBeGreaterThan(10)
  expect(listed.sort()).toEqual(stored.sort())
  expect(explained.sort()).toEqual(stored)
})

test('the sidecars of a live database are part of its snapshot', async () => {
  const {world, home, ask} = setUp()
  const database = new DatabaseSync(home.path('Notes/n.db'))
  world.cleanUps.push(() => database.close())
  database.exec('PRAGMA journal_mode=WAL; CREATE TABLE t(a)')
  expect((await ask('Notes/n.db')).labels[0].findings.at(-1).message).toContain('snapshot')
  for (const name of ['n.db-wal', 'n.db-shm'])
    expect(summary(await ask(`Notes/${name}`))).toBe('yes, in-snapshot 7 notes/n.db')
  expect(summary(await ask('Notes/plain-wal'))).toBe('yes, saved 7 notes/plain-wal')
})

test('uncommitted work counts as saved where `unpushed` is set', async () => {
  const {home, ask} = setUp(`${CONFIG}      unpushed: true\n`)
  git(home.path('src/q'), 'init', '-q')
  expect(summary(await ask('src/q/main.c'))).toMatch(/^yes, saved 19 projects\/q\/.+\/main\.c$/)
})

test('the text says what, where to, and by which line', async () => {
  const {home} = setUp()
  const say = async (path) => (await home.ok(['explain', '../refresh.yml', path], {cwd: home.root})).stdout
  expect(await say('Notes/cache/x/y')).toBe(`~/Notes/cache/x/y is not backed up.

everyday: mapping ~/Notes -> notes (refresh.yml:7)
  the folder ~/Notes/cache above it is excluded
  by: caches (refresh.yml:11)
`)
  expect(await say('~/.vimrc')).toBe(`~/.vimrc is backed up only as a link.
Its target, ~/dot/vimrc, is not backed up.

everyday: mapping ~ -> home (refresh.yml:6)
  saved as a link to dot/vimrc
  to: home/.vimrc in ~/Notes/backup
`)
  expect(await say('.bashrc')).toContain('(refresh.yml:6)\n  it is not listed under `files`')
  expect(await say('..')).toContain('without ~/Notes/b.log: {glob: *.log, action: exclude} (refresh.yml:3)')
  expect(await say('../refresh.yml')).toContain('No label has a mapping')
  expect(await say('private/\x1b[2J')).toContain(
    '\\x1b[2J is not backed up.\nIt is inside the destination of "private"',
  )
})

test('what cannot be read is not called backed up', async () => {
  const {home} = setUp()
  home.write({'Notes/app/src/m': {mode: 0}, 'Notes/locked/x': '', 'Notes/locked/': {mode: 0}})
  const ask = async (path) => summary((await home.ok(['explain', 'refresh.yml', home.path(path), '--json'])).json())
  expect(await ask('Notes/app/src/m')).toBe('no, skipped 7')
  expect(await ask('Notes/app/src')).toBe('partly, partly 7 notes/app/src')
  expect(await ask('Notes/locked')).toBe('no, skipped 7')
  expect(await ask('Notes/locked/x')).toBe('no, skipped 7')
})

test('a rule that breaks down leaves the answer open', async () => {
  const {home} = setUp(CONFIG.replace('glob: keep.log', 'shell: no-such-program'))
  const {stdout, stderr} = await home.exits(1, ['explain', 'refresh.yml', 'home/Notes/a'])
  expect(stdout).toContain('could not be traced')
  expect(stderr).toContain('no-such-program')
})

test('a backup that git cannot advise keeps everything and says so', async () => {
  const {home} = setUp(CONFIG.replace('glob: cache/', 'gitignored: true'))
  git(home.path('Notes'), 'init', '-q')
  home.write({'.gone': '', 'Notes/.gitignore': 'cache'})
  await home.hasBackedUp()
  expect(home.has('Notes/backup/notes/cache')).toBe(false)
  home.write({'Notes/.git/index': 'damaged'})
  expect((await home.ok(['backup'])).stderr).toContain('cannot tell what git ignores')
  expect(home.has('Notes/backup/notes/cache/x/y')).toBe(true)
})
