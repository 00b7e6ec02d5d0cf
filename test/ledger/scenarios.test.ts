// Ordinary orders of events, and what the person is told.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {DATA, twoLaptops} from '../support/laptops.js'
import {needsPermissions} from '../support/needs.js'

const copy = (from, to) => fs.cpSync(from, to, {recursive: true, preserveTimestamps: true})

async function backedUp(files, label = {}) {
  const laptops = twoLaptops(label)
  await laptops.old.write(files).hasBackedUp()
  return laptops
}

test('a file that --keep-existing passed over, or that undo took back, was never had', async () => {
  const {world, next} = await backedUp({'data/kept': 'old', 'data/undone': 'old'})
  next.write({'data/kept': 'new'})
  await next.ok(['restore', '--keep-existing'])
  expect((await next.exits(3, ['backup'])).stderr).toMatch(
    /data\/kept: not saved: the backup has a different one[\s\S]*--adopt/,
  )
  await next.ok(['undo'])
  await next.exits(3, ['backup'])
  expect([world.read('bk/data/kept'), world.read('bk/data/undone')]).toEqual(['old', 'old'])
  await next.ok(['backup', '--adopt'])
  expect([world.read('bk/data/kept'), world.read('bk/data/undone')]).toEqual(['new', 'old'])
})

test('status shows a refusal as current only until a restore has settled it', async () => {
  const {next} = await backedUp({'data/a': 'old'})
  const lastError = async () => /last error: +just now(.*)/.exec((await next.run(['status'])).stdout)?.[1]
  await next.write({'data/a': 'new'}).exits(1, ['backup'])
  expect(await lastError()).toContain('came from another machine')
  await next.ok(['restore', '--keep-existing'])
  expect(await lastError()).toBe(', resolved since')
  await next.exits(3, ['backup'])
  expect(await lastError()).toContain('~/data/a: not saved')
  await next.ok(['restore'])
  expect(await lastError()).toBe(', resolved since')
})

test("another machine's backup is not put over work that was done here since", async () => {
  const {world, old, next} = await backedUp({'data/thesis': 'draft 1', 'data/list': 'one'})
  await next.ok(['restore'])
  await next.write({'data/list': 'one, two'}).hasBackedUp()
  old.write({'data/thesis': 'draft 2'})
  expect((await old.exits(3, ['audit'])).stdout).toMatch(/edited here since the last backup.*~\/data\/thesis/)
  expect((await old.exits(3, ['restore'])).stderr).toContain('~/data/thesis: not restored: it was edited here since')
  expect([old.read('data/thesis'), old.read('data/list')]).toEqual(['draft 2', 'one, two'])
  await old.hasBackedUp()
  expect(world.read('bk/data/thesis')).toBe('draft 2')
  // On the machine that made the backup, a restore is how an edit is taken back.
  expect((await old.write({'data/thesis': 'a slip'}).ok(['restore'])).stderr).toContain(
    'edited here since the backup, and replaced',
  )
})

test('a backup that was made without our last one is not taken for a later one', async () => {
  const {world, old, next} = await backedUp({'data/a': 'first'})
  await next.ok(['restore'])
  copy(world.path('bk'), world.path('before-the-sync'))
  await old.write({'data/a': 'second'}).hasBackedUp()
  fs.renameSync(world.write({bk: null}).path('before-the-sync'), world.path('bk'))
  await next.hasBackedUp()
  expect((await old.exits(1, ['backup'])).stderr).toContain('without the last backup that this machine wrote')
  for (const _ of [1, 2]) expect((await old.exits(3, ['restore'])).stderr).toContain('back up with --adopt')
  expect(old.read('data/a')).toBe('second')
})

test('a home that was copied with its local state cannot roll the backup back', async () => {
  const {world, old, next} = await backedUp({'data/a': 'first', 'data/deleted': 'x'})
  copy(old.root, next.root)
  copy(old.state, next.state)
  await next.write({'data/a': 'second', 'data/new': 'new', 'data/deleted': null}).hasBackedUp()
  const {stderr} = await old.exits(3, ['backup'])
  expect(stderr).toContain('~/data/a: not saved: the backup has a later version')
  expect(stderr).toContain('~/data/deleted: not saved: it was deleted from the backup on another machine')
  expect([world.read('bk/data/a'), world.has('bk/data/new'), world.has('bk/data/deleted')]).toEqual([
    'second',
    true,
    false,
  ])
})

test('any backup that this machine wrote is carried on, as on two drives in turn', async () => {
  const {world, old} = await backedUp({'data/a': '1', 'data/b': 'b'})
  copy(world.path('bk'), world.path('other'))
  for (const version of ['22', '333', '4444']) {
    await old.write({'data/a': version, 'data/b': null}).hasBackedUp()
    expect([world.read('bk/data/a'), world.has('bk/data/b')]).toEqual([version, false])
    for (const [from, to] of [
      ['bk', 'aside'],
      ['other', 'bk'],
      ['aside', 'other'],
    ])
      fs.renameSync(world.path(from), world.path(to))
  }
})

test('a lost ledger costs a question, and no file', async () => {
  const {world, old} = await backedUp({'data/same': 's', 'data/edited': 'e', 'data/deleted': 'd'})
  fs.rmSync(`${old.state}/ledger`, {recursive: true})
  old.write({'data/edited': 'more', 'data/deleted': null})
  const {notices} = (await old.exits(3, ['backup', '--json'])).json().labels[0]
  expect(notices).toMatchObject([
    {path: old.path('data/edited')},
    {message: expect.stringContaining('kept 1 mapped file')},
  ])
  await old.write({'data/same': 'agreed again'}).exits(3, ['backup'])
  expect(['same', 'edited', 'deleted'].map((name) => world.read(`bk/data/${name}`))).toEqual(['agreed again', 'e', 'd'])
})

test('a file that cannot be read keeps its backup, also under an edited `to`', async (context) => {
  needsPermissions(context)
  const {old, next, configure} = await backedUp({'data/deep/thesis': 't', 'data/other': 'o'})
  fs.chmodSync(old.path('data/deep/thesis'), 0)
  configure({mappings: [{...DATA, to: 'papers/data'}]})
  expect((await old.exits(3, ['backup'])).stderr).toContain('any earlier backup of it stays')
  await next.ok(['restore'])
  expect([next.read('data/deep/thesis'), next.read('data/other')]).toEqual(['t', 'o'])
})

test('new files do not make up for lost ones, but moved ones are not lost', async () => {
  const files = (folder, count) =>
    Object.fromEntries(Array.from({length: count}, (_, index) => [`${folder}/${index}`, `${index}`]))
  const {world, old} = await backedUp(files('data/first', 30))
  fs.renameSync(old.path('data/first'), old.path('data/second'))
  await old.hasBackedUp()
  old.write({data: null}).write(files('data/afresh', 30))
  expect((await old.exits(3, ['backup'])).stderr).toContain('went from 30 files to 0')
  expect(world.read('bk/data/second/7')).toBe('7')
})

test('a folder that is now a link to its own copy stays in the backup', async () => {
  const {world, old} = await backedUp({'data/app/settings': 'only here', 'data/other': 'o'})
  old.write({'data/app': null}).write({'data/app': {link: world.path('bk/data/app')}})
  expect((await old.exits(3, ['backup'])).stderr).toContain('a link into its own backup')
  await old.ok(['restore'])
  expect(old.tree('data', {times: false}).app).toMatch(/^folder/)
  expect(old.read('data/app/settings')).toBe('only here')
})
