import fs from 'node:fs'
import {expect, test} from 'vitest'
import {MANIFEST, SPARE, twoLaptops} from '../support/laptops.js'
import {filesIn} from '../support/tree.js'

test('a spare stands in for a damaged or missing manifest until a backup mends it, unless it may be older', async () => {
  const {world, old, next} = twoLaptops()
  await old.write({'data/a': 'one', 'data/link': {link: 'a'}}).ok(['backup'])
  const first = world.read(SPARE)
  world.write({[MANIFEST]: world.read(MANIFEST).slice(0, -5)})
  expect((await next.ok(['restore'])).stderr).toContain('the manifest is damaged, so its spare')
  expect(next.tree()).toEqual(old.tree())
  await old.ok(['verify', '--repair'])
  expect(world.read(MANIFEST)).toBe(world.read(SPARE))

  world.write({[MANIFEST]: null})
  expect((await old.write({'data/a': 'two'}).ok(['backup'])).stderr).toContain('the manifest is missing, so its spare')
  expect([world.read(MANIFEST), world.read('bk/_refresh/previous/data/a')]).toEqual([world.read(SPARE), 'one'])

  world.write({[SPARE]: first, [MANIFEST]: world.read(MANIFEST).slice(0, -5)})
  expect((await next.exits(1, ['restore'])).stderr).toContain('the manifest is damaged')
})

test('a backup whose manifest has not arrived is not built over, short of --adopt', async () => {
  const {world, old, next} = twoLaptops()
  await old.write({'data/thesis': 'thesis'}).ok(['backup'])
  next.write({'data/welcome': 'hello'})
  for (const gone of [{[MANIFEST]: null, [SPARE]: null}, {'bk/_refresh': null}]) {
    const before = world.write(gone).tree('bk')
    expect((await next.exits(1, ['backup'])).stderr).toMatch(/its manifest is missing[\s\S]*--adopt/)
    expect(world.tree('bk')).toEqual(before)
  }
  await next.ok(['backup', '--adopt'])
  expect(filesIn(world.path('bk/data'))).toEqual(['thesis', 'welcome'])
})

test('a copy that two labels list stays when one of them drops it', async () => {
  const {world, old} = twoLaptops()
  await old.write({'data/a': 'shared', 'data/b': 'b'}).ok(['backup'])
  fs.cpSync(world.path('bk/_refresh/labels/main'), world.path('bk/_refresh/labels/twin'), {recursive: true})
  await old.write({'data/a': null}).ok(['backup'])
  expect(world.read('bk/data/a')).toBe('shared')
})
