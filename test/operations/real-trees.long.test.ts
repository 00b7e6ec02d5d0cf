import fs from 'node:fs'
import {expect, test} from 'vitest'
import {DESTINATIONS} from '../support/destinations.js'
import {twoLaptops} from '../support/laptops.js'
import {exec, needsPrograms} from '../support/needs.js'
import {makeWorld, projectRoot} from '../support/world.js'

test.for(['mirror', 'zip', 'vault in a folder'])(
  '%s: rsync finds no difference in trees that others wrote',
  async (kind, context) => {
    needsPrograms(context, 'rsync')
    const world = makeWorld()
    const {old, next} = twoLaptops({destination: (await DESTINATIONS[kind](world)).spec}, world)
    old.write({'data/': {}})
    const trees = ['/usr/share/doc', `${projectRoot}node_modules`].filter((path) => fs.existsSync(path))
    exec('rsync', ['-rlpt', ...trees, old.path('data')])
    exec('git', ['clone', '--quiet', '--no-hardlinks', projectRoot, old.path('data/checkout')])
    await old.ok(['backup'])
    await next.ok(['restore'])
    expect(exec('rsync', ['-anic', '--delete', `${old.path('data')}/`, next.path('data')])).toBe('')
    expect(exec('git', ['-C', next.path('data/checkout'), 'status', '--porcelain'])).toBe('')
  },
)
