// The YAML file, and the machines, change between backups.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {DATA, MANIFEST, SPARE, twoLaptops} from '../support/laptops.js'
import {filesIn} from '../support/tree.js'

const label = (...mappings) => ({destination: './bk', mappings})

test("a file that was never restored is not overwritten by the new machine's own, and the old lists stay", async () => {
  const {world, old, next} = twoLaptops({
    listings: {apps: '~/apps'},
    'app-config': {from: '~/src', to: 'src', files: {include: ['.env']}},
  })
  old.write({'data/a': 'a', 'apps/Editor': '', 'src/p/.env': 'real', 'src/q/.env': 'same'})
  await old.hasBackedUp()
  next.write({'apps/Stock': '', 'src/p/.env': 'template', 'src/q/.env': 'same'})
  await next.ok(['restore'])
  for (const _ of [1, 2]) {
    const {notices} = (await next.exits(3, ['backup', '--json'])).json().labels[0]
    expect(notices).toMatchObject([{path: next.path('src/p/.env'), fix: expect.stringContaining('--app-config')}])
  }
  const lists = filesIn(world.path('bk')).filter((path) => path.startsWith('apps'))
  expect([...lists, 'src/p/.env'].map((path) => world.read(`bk/${path}`))).toEqual(['Editor\n', 'Stock\n', 'real'])
  await next.ok(['backup', '--adopt'])
  expect(world.read('bk/src/p/.env')).toBe('template')
})

test('what undo takes away after a backup has not been deleted', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/theirs': 'old'})
  next.write({'data/own': 'next'})
  await old.hasBackedUp()
  for (const command of ['restore', 'backup', 'undo', 'backup']) await next.ok([command])
  expect(filesIn(world.path('bk/data'))).toEqual(['own', 'theirs'])
})

test("an emptied source is guarded under another mapping, under an edited `to`, and as a pattern's folder", async () => {
  const mappings = (to) => [
    DATA,
    {from: '~/data/ext', to: 'data/ext'},
    {from: '~/drive', to},
    {from: '~', to: 'home', pattern: 'Docs/*.md'},
  ]
  const {configure, old, next} = twoLaptops({mappings: mappings('before')})
  old.write({'data/a': '', 'data/ext/b': '', 'drive/c': '', 'Docs/d.md': ''})
  await old.hasBackedUp()
  old.write({'data/ext/b': null, 'drive/c': null, Docs: null})
  configure({mappings: mappings('after')})
  const {stderr} = await old.exits(3, ['backup'])
  for (const line of ['~/data/ext: is now empty', '~/drive: is now empty', '~/Docs: does not exist'])
    expect(stderr).toContain(line)
  await next.ok(['restore'])
  expect(filesIn(next.root)).toEqual(['Docs/d.md', 'data/a', 'data/ext/b', 'drive/c'])
})

test('after an edit, files go to the mapping that is plainly theirs, or nowhere', async () => {
  const {configure, old, next} = twoLaptops({
    mappings: [DATA, {from: '~/work', to: 'both'}, {from: '~/play', to: 'both'}, {from: '~/rest', to: 'both'}],
  })
  old.write({'data/a': '', 'work/w': '', 'play/p': '', 'rest/r': ''})
  await old.hasBackedUp()
  const edited = [
    {from: '~/data', to: 'renamed'},
    {from: '~/other', to: 'data'},
    {from: '~/x/play', to: 'both'},
    {from: '~/x/work', to: 'both'},
  ]
  configure({mappings: [...edited, {from: '~', to: 'home', files: ['.added']}]})
  const {stderr} = await next.exits(3, ['restore'])
  expect(filesIn(next.root)).toEqual(['data/a', 'x/play/p', 'x/work/w'])
  for (const line of [
    'both/r: not restored',
    '~/x/work: gets what was saved from ~/work',
    '~/.added: the YAML file names this',
  ])
    expect(stderr).toContain(line)
})

test('a renamed label is noticed, not restored or stored as if it were new', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/a': 'a'})
  await old.hasBackedUp()
  world.config({renamed: label(DATA)})
  expect((await next.exits(1, ['restore'])).stderr).toContain('It has backups of: main')
  expect((await old.exits(1, ['backup'])).stderr).toContain(
    'rename _refresh/labels/main there to _refresh/labels/renamed',
  )
  fs.renameSync(world.path('bk/_refresh/labels/main'), world.path('bk/_refresh/labels/renamed'))
  expect((await old.ok(['backup', '--json'])).json().labels[0].stored.files).toBe(0)
})

test("labels that share a file survive its change of type, and each other's damage; the later version is restored", async () => {
  const {world, old, next} = twoLaptops()
  world.config({main: {...label(DATA), listings: {names: '~/data'}}, part: label({...DATA, files: ['x', 'y', 'v']})})
  old.write({'data/x': 'file', 'data/y/inner': '', 'data/v': {content: 'first', mtime: 1e9}})
  await old.hasBackedUp()
  old.write({'data/x': null, 'data/y': null}).write({'data/x/inner': 'folder', 'data/y': 'file'})
  await old.ok(['backup'])
  old.write({'data/v': 'second', 'data/z': ''})
  await old.ok(['backup', '--labels', 'part'])
  await old.ok(['backup', '-l'])
  await next.ok(['restore'])
  expect(['x/inner', 'y', 'v'].map((path) => next.read(`data/${path}`))).toEqual(['folder', 'file', 'second'])

  world.write({[MANIFEST]: '', [SPARE]: ''})
  old.write({'data/v': 'third'})
  expect((await old.exits(1, ['backup', '--json'])).json().labels).toMatchObject([
    {error: {code: 'DAMAGED_MANIFEST'}},
    {stored: {files: 1}},
  ])
})

test('a file that a mapping and app-config both find is restored with the mappings, whichever ran first', async () => {
  const {old, next} = twoLaptops({'app-config': {...DATA, files: {include: ['.env']}}})
  old.write({'data/p/.env': 'e'})
  for (const section of ['-a', '-m', '-a']) await old.ok(['backup', section])
  await next.ok(['restore'])
  expect(next.tree()).toEqual(old.tree())
})

test('a named file inside the destination is a problem', async () => {
  const {old} = twoLaptops({destination: '~/Dropbox', mappings: [{from: '~', to: 'home', files: ['Dropbox/notes']}]})
  old.write({'Dropbox/notes': 'n'})
  expect((await old.exits(3, ['backup'])).stderr).toContain('~/Dropbox/notes: it is inside the destination')
})

test('after `backup -m`, a label without mappings does not fail the restore unless it is asked for', async () => {
  const {world, old, next} = twoLaptops()
  world.config({
    main: label(DATA),
    code: {destination: './code', 'app-config': {from: '~/src', to: 'src', files: {include: ['.env']}}},
  })
  old.write({'data/a': 'a', 'src/p/.env': 'e'})
  await old.ok(['backup', '-m'])
  expect((await next.ok(['restore'])).stderr).toContain('no finished backup of "code"')
  await next.exits(1, ['restore', '--app-config'])
})
