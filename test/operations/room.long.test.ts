import {randomBytes} from 'node:crypto'
import {expect, test} from 'vitest'
import {twoHomes, vaultAt} from '../support/homes.js'
import {DATA, twoLaptops} from '../support/laptops.js'
import {mountSmallDisk} from '../support/mounts.js'

const MISSING =
  /not enough room on the disk .*: about [\d.]+ MB is needed and [\d.]+ [KM]B is free, so [\d.]+ [KM]B is missing/
const DESTINATIONS = {mirror: './small/bk', zip: {type: 'zip', path: './small/bk.zip'}, vault: vaultAt('./small/bk')}

test.for(Object.keys(DESTINATIONS))('a %s that cannot fit is refused before it is begun', async (kind, context) => {
  const {world, old} = await twoHomes({main: {destination: DESTINATIONS[kind], mappings: [DATA]}})
  mountSmallDisk(context, world, world.path('small'), '2m')
  await old.write({'data/a': 'a'}).ok(['backup'])
  const before = world.tree('small')
  old.write({'data/big': randomBytes(3 << 20)})
  expect((await old.exits(3, ['backup', '--dry-run'])).stderr).toMatch(MISSING)
  expect((await old.exits(1, ['backup'])).stderr).toMatch(MISSING)
  expect(world.tree('small')).toEqual(before)

  const twin = randomBytes(1 << 20)
  old.write({
    'data/big': 'text '.repeat(1 << 20),
    ...(kind === 'vault' && {'data/1': twin, 'data/2': twin, 'data/3': twin}),
  })
  await old.exits(kind === 'mirror' ? 1 : 0, ['backup'])
})

test('a dry run adds up the labels on one disk, and what a killed run left is no obstacle', async (context) => {
  const {world, old} = twoLaptops()
  const label = (name) => ({destination: `./small/${name}`, mappings: [DATA]})
  mountSmallDisk(context, world, world.config({a: label('a'), b: label('b')}).path('small'), '2m')
  old.write({'data/a': randomBytes(1.5e6)})
  expect((await old.exits(3, ['backup', '--dry-run'])).stderr).toMatch(MISSING)
  world.write({'small/a/_refresh/labels/a/incoming-0123456789abcdef/data/a': randomBytes(1.4e6)})
  await old.ok(['backup', '--labels', 'a'])
})

test('a restore counts each disk, all its sections, and no file that is there already', async (context) => {
  const {world, old, next} = twoLaptops({'app-config': {from: '~/src', to: 'src', files: {include: ['.env']}}})
  mountSmallDisk(context, world, next.root, '2m')
  mountSmallDisk(context, world, next.env.XDG_STATE_HOME, '1m')
  await old.write({'data/a': randomBytes(1.5e6), 'src/.env': randomBytes(1e6)}).ok(['backup'])
  expect((await next.exits(3, ['restore', '--all', '--dry-run'])).stderr).toMatch(MISSING)
  const {stderr} = await next.exits(1, ['restore', '--all'])
  expect([stderr, stderr, next.tree()]).toEqual([
    expect.stringMatching(MISSING),
    expect.stringContaining('Nothing was written'),
    {},
  ])
  await next.ok(['restore'])
  await next.ok(['restore'])

  await old.write({'data/a': 'small'}).ok(['backup'])
  expect((await next.exits(1, ['restore'])).stderr).toContain(`room on the disk at ${next.env.XDG_STATE_HOME}:`)
})
