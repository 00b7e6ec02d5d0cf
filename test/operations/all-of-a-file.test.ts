import fs from 'node:fs'
import {expect, test} from 'vitest'
import {backup, restore} from '../../src/index.js'
import {status} from '../../src/operations/status.js'
import {undo} from '../../src/operations/undo.js'
import {linksAmong, needsAttributes, tag, tagsOf} from '../support/all-of-a-file.js'
import {twoLaptops} from '../support/laptops.js'

function laptops(context, files) {
  const {world, old, next} = twoLaptops()
  needsAttributes(context, world)
  old.write(Object.fromEntries(files.map((name) => [`data/${name}`, 'same'])))
  const on = (machine) => {
    const run =
      (operation) =>
      (options = {}) =>
        machine.within(() => operation(world.path('refresh.yml'), options))
    return Object.assign(machine, {
      backup: run(backup),
      restore: run(restore),
      undo: () => machine.within(() => undo(undefined, {})),
      changes: async () =>
        Array.from((await run(status)()).labels[0].changes, ({change, path}) => `${change} ${path}`).sort(),
      at: (name) => machine.path('data', name),
      links: (...names) => linksAmong(machine.path('data'), ...names),
    })
  }
  return {world, old: on(old), next: on(next)}
}

const messagesOf = ({labels}) => labels[0].notices.map(({message}) => message)

function relink(from, to) {
  fs.rmSync(to, {force: true})
  fs.linkSync(from, to)
}

function split(path) {
  const {mtime} = fs.statSync(path)
  fs.rmSync(path)
  fs.writeFileSync(path, 'same')
  fs.utimesSync(path, mtime, mtime)
}

test('an attribute that is added, edited or removed is a change, and a mark of the machine is none', async (context) => {
  const {old, next} = laptops(context, ['a', 'sub/b'])
  await old.hasBackedUp()
  for (const value of ['red', 'blue', '', null]) {
    for (const name of ['a', 'sub']) tag(old.at(name), {'user.tag': value})
    expect(await old.changes()).toEqual(['changed data/a', 'changed data/sub'])
    await old.hasBackedUp()
    expect(await old.changes()).toEqual([])
    expect((await next.restore()).exitCode).toBe(0)
    for (const name of ['a', 'sub']) expect(tagsOf(next.at(name))).toEqual(value === null ? {} : {'user.tag': value})
    expect(await next.changes()).toEqual([])
    expect((await next.restore()).labels[0].changes).toEqual([])
  }
  tag(old.at('a'), {'user.com.apple.quarantine': '0081'})
  expect(await old.changes()).toEqual([])
})

test('a machine that is behind does not take a tag out of the backup, and a restore spares its own', async (context) => {
  const {world, old, next} = laptops(context, ['a', 'b', 'sub/c'])
  await old.hasBackedUp()
  await next.restore()
  for (const name of ['a', 'sub']) tag(next.at(name), {'user.tag': 'new'})
  await next.hasBackedUp()

  tag(old.at('b'), {'user.tag': 'mine'})
  const spared = await old.restore({dryRun: true})
  expect(messagesOf(spared)).toEqual([expect.stringContaining('edited here since')])
  expect(spared.labels[0].changes.find(({diff}) => diff).diff).toMatch(/^@@ the same text, with other extended/)
  old.write({'data/sub/d': 'later'})
  const adopted = await old.backup({adopt: true, dryRun: true})
  expect(adopted.labels[0].changes.map(({path}) => path).sort()).toEqual(['data/a', 'data/b', 'data/sub', 'data/sub/d'])

  await old.restore({keepExisting: true})
  const behind = await old.backup()
  expect(messagesOf(behind)).toContain('not saved: the backup has a later version, from another machine')
  await next.restore({to: world.path('out')})
  expect(['a', 'b', 'sub'].map((name) => tagsOf(world.path('out/data', name))['user.tag'])).toEqual([
    'new',
    'mine',
    'new',
  ])
  expect(world.read('out/data/sub/d')).toBe('later')
})

test('undo gives back the attributes and links that were here, and leaves a file that was tagged since', async (context) => {
  const names = ['added', 'other', 'sub', 'x', 'y']
  const {old, next} = laptops(context, ['added', 'other', 'sub/a', 'x', 'y', 'p', 'q', 'later'])
  for (const name of ['added', 'other', 'sub']) tag(old.at(name), {'user.saved': '1'})
  await old.hasBackedUp()
  next.write({'data/added': 'same', 'data/other': 'same', 'data/sub/': {}, 'data/x': 'same', 'data/p': 'mine'})
  relink(next.at('p'), next.at('q'))
  relink(next.at('x'), next.at('y'))
  for (const name of ['other', 'sub']) tag(next.at(name), {'user.mine': '2'})
  const state = () => [next.links('x', 'y', 'p', 'q'), ...names.map((name) => tagsOf(next.at(name)))]
  const before = state()

  await next.restore()
  expect(state()).toEqual(['x y p q', ...names.map((name) => tagsOf(old.at(name)))])
  tag(next.at('later'), {'user.tag': 'since'})
  expect((await next.undo()).edited).toEqual([next.at('later')])
  expect(state()).toEqual(before)
})

test('links that are joined or split are a change, which a restore follows', async (context) => {
  const {old, next} = laptops(context, ['a', 'b', 'c'])
  const carried = async (changes, links) => {
    expect(await old.changes()).toEqual(changes.map((name) => `changed data/${name}`))
    await old.hasBackedUp()
    expect((await next.restore()).exitCode).toBe(0)
    expect([next.links('a', 'b', 'c'), await next.changes()]).toEqual([links, []])
    expect((await next.restore()).labels[0].changes).toEqual([])
  }
  await old.hasBackedUp()
  await next.restore()
  relink(old.at('a'), old.at('b'))
  await carried(['a', 'b'], 'a=b c')
  relink(old.at('a'), old.at('c'))
  await carried(['c'], 'a=b=c')
  split(old.at('a'))
  await carried(['a'], 'a b=c')
  fs.appendFileSync(old.at('b'), ' and more')
  await carried(['b', 'c'], 'a b=c')
})

test('a name can be restored alone, and the others join it later unless it was edited', async (context) => {
  const {old, next} = laptops(context, ['a', 'x'])
  relink(old.at('a'), old.at('b'))
  relink(old.at('x'), old.at('y'))
  await old.hasBackedUp()
  await next.restore({globs: ['data/b', 'data/y']})
  expect([fs.readdirSync(next.path('data')), await next.changes()]).toEqual([['b', 'y'], []])
  next.write({'data/y': 'edit'})
  await next.restore({globs: ['data/a', 'data/x']})
  expect([next.links('a', 'b', 'x', 'y'), next.read('data/x')]).toEqual(['a=b x y', 'same'])
})

test("a name whose copy is damaged does not take the file's other names with it", async (context) => {
  const {world, old, next} = laptops(context, ['a'])
  for (const name of ['b', 'c']) relink(old.at('a'), old.at(name))
  await old.hasBackedUp()
  fs.writeFileSync(world.path('bk/data/a'), 'harm')
  expect((await next.restore()).exitCode).toBe(3)
  expect([next.has('data/a'), next.links('b', 'c'), next.read('data/b')]).toEqual([false, 'b=c', 'same'])
})
