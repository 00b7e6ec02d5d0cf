import {randomBytes} from 'node:crypto'
import {expect, test} from 'vitest'
import {withDiskSizesHidden} from '../../support/mounts.js'
import {exec, needsPrograms, needsRoot} from '../../support/needs.js'
import {makeWorld} from '../../support/world.js'
import {checkedNames, ZIP_PROGRAMS} from '../../support/zip.js'

const config = {main: {destination: {type: 'zip', path: 'out/backup.zip'}, mappings: [{from: '~/data', to: 'data'}]}}

test('more than 65,535 entries', async (context) => {
  needsPrograms(context, ...ZIP_PROGRAMS)
  const world = makeWorld().config(config)
  const files = Array.from({length: 66_000}, (_, at) => [`data/${at % 100}/${at}`, at % 2 ? '' : `file ${at}`])
  const old = world.machine('old').write(Object.fromEntries(files))
  await old.ok(['backup'])
  await old.write({'data/0/0': 'changed'}).ok(['backup'])
  expect(checkedNames(world.path('out/backup.zip')).filter((name) => /^main\/data\/.*\d$/.test(name))).toHaveLength(
    66_000,
  )
  const fresh = world.machine('new')
  await fresh.ok(['restore', 'refresh.yml'])
  expect(fresh.tree('data')).toEqual(old.tree('data'))
})

test('a full disk leaves the old zip, and nothing else', async (context) => {
  needsRoot(context)
  const world = makeWorld().config(config).write({'out/': {}})
  exec('mount', ['-t', 'tmpfs', '-o', 'size=2m', 'tmpfs', world.path('out')])
  world.cleanUps.push(() => exec('umount', [world.path('out')]))
  const old = world.machine('old').write({'data/a': randomBytes(1.2e6)})
  await old.ok(['backup'])
  const before = world.tree('out')
  expect((await old.write({'data/b': 'b'}).exits(1, ['backup'], withDiskSizesHidden(world))).stderr).toContain(
    'is full',
  )
  expect(world.tree('out')).toEqual(before)
})
