// A restore on a machine that has work of its own.
import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import {createRequire} from 'node:module'
import {expect, test} from 'vitest'
import {git} from '../support/git-trees.js'
import {DATA, twoLaptops} from '../support/laptops.js'

async function movedOn(files, prepare = async () => {}) {
  const laptops = twoLaptops()
  await prepare(laptops.old.write(files))
  await laptops.old.hasBackedUp()
  await laptops.next.ok(['restore'])
  return laptops
}

test('the stale one of two drives is not put over what came from the other and was edited', async () => {
  const {world, old, next, configure} = await movedOn({'data/a': 'first'})
  configure({destination: './second'})
  await old.hasBackedUp()
  configure()
  await next.write({'data/a': 'newest'}).hasBackedUp()
  configure({destination: './second'})
  for (const _ of [1, 2]) expect((await next.exits(3, ['restore'])).stderr).toContain('back up with --adopt')
  await next.ok(['backup', '--adopt'])
  expect([next.read('data/a'), world.read('second/data/a')]).toEqual(['newest', 'newest'])
})

test('of two labels the later backup wins, whatever the times say, and the next backup brings the other up to date', async () => {
  const {world, old, next} = twoLaptops()
  world.config({h: {destination: './h', mappings: [DATA]}, g: {destination: './g', mappings: [DATA]}})
  await old.write({'data/a': 'first'}).hasBackedUp()
  fs.utimesSync(old.write({'data/a': 'second'}).path('data/a'), 1000, 1000)
  await old.ok(['backup', '--labels', 'g'])
  await next.ok(['restore'])
  await next.hasBackedUp()
  expect([next.read('data/a'), world.read('h/data/a')]).toEqual(['second', 'second'])
})

test.each([
  ['a folder with a new file', {'data/x/a': 'a'}, {'data/x': 'file'}, 'data/x/new'],
  ['an edited file', {'data/x': 'file'}, {'data/x/a': 'a'}, 'data/x'],
])('%s does not make way for another kind of thing', async (_, first, then, work) => {
  const {old, next} = await movedOn(first)
  await next.write({'data/x': null}).write(then).hasBackedUp()
  old.write({[work]: 'work'})
  expect((await old.exits(3, ['restore'])).stderr).toContain('~/data/x: not restored')
  expect(old.read(work)).toBe('work')
  await old.exits(3, ['backup'])
  await old.ok(['restore', '--overwrite'])
  expect(old.tree('data', {times: false})).toEqual(next.tree('data', {times: false}))
})

test('a refreshed git index is no work, and a commit keeps its whole git folder', async () => {
  const inData = (machine, ...args) => git(machine.path('data'), ...args)
  const commit = (machine, name) => {
    inData(machine.write({[`data/${name}`]: name}), 'add', name)
    inData(machine, 'commit', '-m', name)
  }
  const {old, next} = await movedOn({'data/f': 'f'}, (old) => {
    inData(old, 'init')
    commit(old, 'f')
  })
  commit(next, 'g')
  await next.hasBackedUp()
  fs.utimesSync(old.path('data/f'), 1000, 1000)
  inData(old, 'status')
  await old.ok(['restore'])
  expect(inData(old, 'status', '--porcelain')).toBe('')

  commit(next, 'h')
  await next.hasBackedUp()
  commit(old, 'mine')
  await old.exits(3, ['restore'])
  expect(inData(old, 'status', '--porcelain')).toBe('?? h\n')
})

test('a bare repository with a commit of this machine stays whole too', async () => {
  const push = (machine, branch) => {
    const bare = (...args) => git(machine.path('data/store.git'), ...args).trim()
    const commit = bare('commit-tree', '-m', machine.root, bare('hash-object', '-w', '-t', 'tree', '/dev/null'))
    bare('update-ref', `refs/heads/${branch}`, commit)
  }
  const {old, next} = await movedOn({'data/f': 'f'}, (old) => {
    git(old.path('data'), 'init', '--bare', 'store.git')
    for (const branch of ['one', 'two']) push(old, branch)
  })
  push(next, 'two')
  await next.hasBackedUp()
  fs.writeFileSync(old.path('data/store.git/description'), 'mine')
  const before = git(old.path('data/store.git'), 'for-each-ref')
  await old.exits(3, ['restore'])
  expect(git(old.path('data/store.git'), 'for-each-ref')).toBe(before)
})

test('a link that a restore pointed at this home is not taken for an edit', async () => {
  const {old, next} = await movedOn({'data/a': 'a'}, (old) => fs.symlinkSync(old.path('data/a'), old.path('data/link')))
  fs.rmSync(old.path('data/link'))
  fs.symlinkSync('a', old.path('data/link'))
  await old.hasBackedUp()
  expect((await next.ok(['restore'])).stderr).not.toContain('edited here')
  expect(fs.readlinkSync(next.path('data/link'))).toBe('a')
})

test('a database is judged by its rows, also those that are only in its WAL', async () => {
  const sqlite = JSON.stringify(createRequire(import.meta.url).resolve('@photostructure/sqlite'))
  const write = (machine, sql) => {
    const open = `new (require(${sqlite}).DatabaseSync)(process.argv[1])`
    const script = `${open}.exec('PRAGMA journal_mode=WAL;' + process.argv[2]); process.kill(process.pid, 'SIGKILL')`
    expect(() =>
      execFileSync(process.execPath, ['-e', script, machine.path('data/x.db'), sql], {stdio: 'ignore'}),
    ).toThrow()
  }
  const {old, next} = await movedOn({'data/a': 'a'}, (old) => write(old, 'CREATE TABLE t(x)'))
  write(next, 'INSERT INTO t VALUES (1)')
  await next.hasBackedUp()
  await old.ok(['restore'])
  write(old, 'INSERT INTO t VALUES (2)')
  write(next, 'INSERT INTO t VALUES (3)')
  await next.hasBackedUp()
  expect((await old.exits(3, ['restore'])).stderr).toContain('x.db: not restored: it was edited here since')
  expect((await old.exits(3, ['backup'])).stderr).toContain('--overwrite')
})

test('an edit that was restored over and brought back by undo is saved by the next backup', async () => {
  const {world, old} = twoLaptops()
  await old.write({'data/a': 'first'}).hasBackedUp()
  await old.write({'data/a': 'an edit'}).ok(['restore'])
  await old.ok(['undo'])
  await old.hasBackedUp()
  expect(world.read('bk/data/a')).toBe('an edit')
})

test('a machine that has lost its local state is told so, and what is newer is named', async () => {
  const {old} = twoLaptops()
  await old.write({'data/a': 'first'}).hasBackedUp()
  fs.rmSync(old.write({'data/a': 'an edit'}).state, {recursive: true})
  expect((await old.exits(1, ['backup'])).stderr).toContain('If only local state was lost')
  expect((await old.ok(['restore'])).stderr).toContain('~/data/a: what is here is newer than the backup')
})
