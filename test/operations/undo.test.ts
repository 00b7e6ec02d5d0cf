import fs from 'node:fs'
import {expect, onTestFinished, test, vi} from 'vitest'
import {restore} from '../../src/index.js'
import {listRestores, undo} from '../../src/operations/undo.js'
import {DATA, twoLaptops} from '../support/laptops.js'
import {filesIn} from '../support/tree.js'

async function backedUp(saved, here = {}) {
  const {world, old, next} = twoLaptops()
  old.write(saved)
  await old.hasBackedUp()
  next.write(here)
  const restoring = (options = {}) => next.within(() => restore(world.path('refresh.yml'), options))
  const undoing = (options = {}) => next.within(() => undo(undefined, options))
  return {world, old, next, restoring, undoing}
}

test('what appears or changes while a restore waits at its question is left and named', async () => {
  const names = ['file', 'link', 'folder', 'edited', 'retyped', 'gone', 'plain']
  const saved = {...Object.fromEntries(names.map((name) => [`data/${name}`, 'saved'])), 'data/sub/a': 'saved'}
  const {next, restoring, undoing} = await backedUp(
    {...saved, 'data/saved-link': {link: 'x'}},
    {'data/edited': 'mine', 'data/retyped': {link: 'a'}, 'data/gone': 'mine', 'data/plain': 'mine'},
  )
  let before = {}
  const confirm = async () => {
    for (const name of ['gone', 'retyped']) fs.rmSync(next.path('data', name))
    next.write({
      'data/file': 'typed',
      'data/link': {link: 'y'},
      'data/folder/a': 'typed',
      'data/edited': 'typed',
      'data/retyped': 'typed',
      'data/saved-link': 'typed',
      'data/sub/mine': 'typed',
    })
    before = next.tree('data')
    return true
  }
  const {exitCode, labels} = await restoring({prompts: {confirm}})
  const left = ['edited', 'file', 'folder', 'link', 'retyped', 'saved-link']
  expect([exitCode, labels[0].notices.map(({path}) => path).sort()]).toEqual([
    3,
    left.map((name) => next.path('data', name)),
  ])
  for (const name of left) expect(next.tree('data')[name]).toBe(before[name])
  expect(['gone', 'plain', 'sub/a'].map((name) => next.read(`data/${name}`))).toEqual(['saved', 'saved', 'saved'])
  expect((await undoing()).notices).toEqual([])
  expect(next.tree('data')).toEqual(before)
})

test('undo says which restore it is, asks, and keeps what it takes away unless told not to', async () => {
  const {next, restoring, undoing} = await backedUp({'data/new': 'only', 'data/both': 'saved'}, {'data/both': 'mine'})
  const {undoId} = await restoring()
  await expect(undoing({prompts: {confirm: async () => false}})).rejects.toThrow('Nothing was undone')
  const {stdout} = await next.ok(['undo', '--yes'])
  const kept = `${next.state}/undo/${undoId}/removed`
  expect(stdout).toContain(`the restore that ran just now (${undoId}).\nIt created 1 file and replaced 1 in ~/data.`)
  expect(stdout).toContain(`kept for 30 days in ${kept}`)
  expect(['new', 'both'].map((name) => fs.readFileSync(kept + next.path('data', name), 'utf8'))).toEqual([
    'only',
    'saved',
  ])
  await restoring()
  expect((await undoing({discard: true})).keptIn).toBeUndefined()
  expect([filesIn(next.root), fs.readdirSync(`${next.state}/undo`)]).toEqual([['data/both'], [undoId]])
})

test.for([
  ['missing', (path) => fs.rmSync(path)],
  ['empty', (path) => fs.truncateSync(path)],
  ['damaged', (path) => fs.writeFileSync(path, '\0\0\0\0')],
])('a kept copy that is %s is named, and the restored file stays', async ([word, spoil]) => {
  const {next, restoring, undoing} = await backedUp({'data/a': 'saved'}, {'data/a': 'mine'})
  const kept = `${next.state}/undo/${(await restoring()).undoId}/kept`
  spoil(`${kept}/${fs.readdirSync(kept)[0]}`)
  expect(await undoing()).toMatchObject({exitCode: 3, notices: [{message: expect.stringContaining(`is ${word}`)}]})
  expect(next.read('data/a')).toBe('saved')
})

test.for([
  ['its first line', (text) => `\0\0${text.slice(2)}`, 'mine'],
  ['a line of the wrong shape', (text) => `${text}{"batch":1,"changes":[{}]}\n`, 'mine'],
  ['its end', (text) => text.slice(0, text.indexOf('\n') + 9), 'saved'],
  ['all of it', () => '', 'saved'],
])('a journal with damage to %s is named, read as far as it is sound, and blocks no other', async ([, spoil, then]) => {
  const {next, restoring, undoing} = await backedUp({'data/a': 'saved', 'data/b': 'saved'}, {'data/b': 'mine'})
  await restoring({globs: ['a']})
  const list = `${next.state}/undo/${(await restoring()).undoId}/journal.jsonl`
  fs.writeFileSync(list, spoil(fs.readFileSync(list, 'utf8')))
  expect(await next.within(listRestores)).toMatchObject({
    exitCode: 0,
    restores: [{damaged: true}, {created: 1}],
    notices: [{path: list}],
  })
  expect(await undoing()).toMatchObject({exitCode: 3, notices: [{path: list}]})
  expect([next.read('data/b'), next.has('data/a')]).toEqual([then, true])
  expect([(await undoing()).exitCode, next.has('data/a')]).toEqual([0, false])
})

test('a wrong clock neither ends a journal nor changes which restore is the last', async () => {
  const {next, restoring, undoing} = await backedUp({'data/a': 'a', 'data/b': 'b'})
  const start = Date.now()
  onTestFinished(() => void vi.useRealTimers())
  const restoreAt = async (days, glob) => {
    vi.useFakeTimers({toFake: ['Date'], now: start + days * 86_400_000})
    await restoring({globs: [glob]})
    return (await next.within(listRestores)).restores.length
  }
  expect([await restoreAt(-9000, 'a'), await restoreAt(0, 'a'), await restoreAt(1, 'a')]).toEqual([1, 1, 1])
  expect([await restoreAt(400, 'a'), await restoreAt(-9500, 'b')]).toEqual([1, 2])
  expect([...(await undoing()).removed]).toEqual([next.path('data/b')])
  expect([await restoreAt(31, 'a'), await restoreAt(32, 'a')]).toEqual([1, 0])
})

test("where one label's copy is bad, another's is restored: with a warning, or as a problem if it is older", async () => {
  const {world, old, next} = twoLaptops()
  world.config({usb: {destination: './usb', mappings: [DATA]}, main: {destination: './bk', mappings: [DATA]}})
  old.write({'data/same': 'same', 'data/newer': {content: 'first', mtime: 1e9}, 'data/lost': 'lost'})
  await old.hasBackedUp()
  old.write({'data/newer': 'second'})
  await old.ok(['backup', '--labels', 'main'])
  for (const path of ['bk/data/same', 'bk/data/lost', 'usb/data/lost']) fs.rmSync(world.path(path))
  world.write({'bk/data/newer': 'broken'})
  const restoring = (name) => next.within(() => restore(world.path('refresh.yml'), {globs: [name]}))
  const said = ({exitCode, labels}) => [exitCode, ...labels.flatMap(({notices}) => notices.map(({message}) => message))]
  expect(said(await restoring('same'))).toEqual([0, expect.stringContaining('the same file was restored from "usb"')])
  expect(said(await restoring('newer'))).toEqual([3, expect.stringContaining('older version was restored from "usb"')])
  expect(said(await restoring('lost'))).toEqual([3, 'not restored: its copy is missing from the backup'])
  expect([next.read('data/same'), next.read('data/newer')]).toEqual(['same', 'first'])
  const {exitCode, removed} = await next.within(() => undo(undefined))
  expect([exitCode, ...removed]).toEqual([0, next.path('data/newer')])
  await next.exits(3, ['restore'])
  await next.exits(3, ['backup', '--labels', 'main'])
  expect(world.read('bk/_refresh/labels/main/manifest.jsonl')).toMatch(/"data\/newer".*"size":6/)
})

test('a restore that only sets the times of folders, or whose files all fail, leaves nothing to undo', async () => {
  const {world, next, restoring, undoing} = await backedUp({'data/sub/a': 'saved', 'data/b': 'saved'})
  const {undoId} = await restoring()
  const saved = next.tree()
  fs.utimesSync(next.path('data/sub'), 1e9, 1e9)
  expect((await restoring()).undoId).toBeUndefined()
  expect(next.tree()).toEqual(saved)

  next.write({'data/b': 'typed'})
  world.write({'bk/data/b': 'rot!!'})
  expect(await restoring({overwrite: true})).toMatchObject({exitCode: 3, undoId: undefined})
  expect(next.read('data/b')).toBe('typed')
  expect((await undoing()).restore.id).toBe(undoId)
})

test('undo does not open up what has been made private since the restore', async () => {
  const open = {mode: 0o755}
  const {next, restoring, undoing} = await backedUp(
    {'data/': open, 'data/new/': open, 'data/set/': open, 'data/a': 'saved', 'data/b': {content: 'same', mode: 0o644}},
    {'data/': open, 'data/set/': {mode: 0o775}, 'data/b': {content: 'same', mode: 0o664}},
  )
  await restoring()
  next.write({'data/new/mine': 'typed'})
  const paths = ['data', 'data/b', 'data/new', 'data/set'].map((name) => next.path(name))
  for (const path of paths) fs.chmodSync(path, 0o700)
  const {edited, removed} = await undoing()
  expect(paths.map((path) => fs.statSync(path).mode & 0o077)).toEqual([0, 0, 0, 0])
  expect([edited.sort(), [...removed]]).toEqual([paths.slice(1), [next.path('data/a')]])
})

test('what a plan says of a mapping that has moved is still said after a no at the question', async () => {
  const {world, restoring} = await backedUp({'data/a': 'saved'}, {'moved/a': 'mine'})
  world.config({main: {destination: './bk', mappings: [{...DATA, from: '~/moved'}]}})
  const {labels} = await restoring({prompts: {confirm: async () => false}})
  expect(labels[0].notices.map(({message}) => message)).toEqual([
    'gets what was saved from ~/data, as the YAML file now says',
  ])
})

test('a journal that changes while undo waits at its question stops the undo', async () => {
  const {next, restoring, undoing} = await backedUp({'data/a': 'saved'}, {'data/b': 'saved'})
  const list = `${next.state}/undo/${(await restoring()).undoId}/journal.jsonl`
  const confirm = async () => {
    fs.writeFileSync(list, fs.readFileSync(list, 'utf8').replace('/data/a', '/data/b'))
    return true
  }
  await expect(undoing({prompts: {confirm}})).rejects.toThrow('changed while it was being read')
  expect(filesIn(next.root)).toEqual(['data/a', 'data/b'])
})
