import fs from 'node:fs'
import {expect, test} from 'vitest'
import {twoLaptops} from '../support/laptops.js'

test('enough files to use worker threads come back exactly, and their edits and lost copies are noticed', async () => {
  const {world, old, next} = twoLaptops()
  old.write(
    Object.fromEntries(
      Array.from({length: 10_000}, (_, index) => [`data/${index % 40}/${index % 7}/f${index}`, `${index}`]),
    ),
  )
  await old.ok(['backup'])
  const edited = ['data/0/0/f0', 'data/9/5/f649', `data/9/${6889 % 7}/f6889`]
  for (const path of edited)
    old.write({[path]: {content: old.read(path).replace(/./g, 'x'), mtime: fs.statSync(old.path(path)).mtimeMs / 1000}})
  world.write({'bk/data/1/1/f1': null})
  const {changes} = (await old.ok(['backup', '--json'])).json().labels[0]
  expect(changes.map((change) => change.path).sort()).toEqual([...edited, 'data/1/1/f1'].sort())
  await next.ok(['restore'])
  expect(next.tree()).toEqual(old.tree())
})
