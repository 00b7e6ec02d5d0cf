import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {exec, needsPrograms} from '../support/needs.js'
import {makeWorld} from '../support/world.js'
import {checkedNames, ZIP_PROGRAMS} from '../support/zip.js'

const config = {main: {destination: {type: 'zip', path: 'out/backup.zip'}, mappings: [{from: '~/data', to: 'data'}]}}

/** Runs the CLI, and gives its peak memory in MB. */
async function peakOf(machine, args) {
  const report = "process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))"
  const env = {NODE_OPTIONS: `--import=data:text/javascript,${report}`}
  return Number(/peak (\d+)/.exec((await machine.ok(args, {env})).stderr)[1]) / 1024
}

test('a file and an archive past 4 GiB, in bounded memory', async (context) => {
  needsPrograms(context, ...ZIP_PROGRAMS)
  const world = makeWorld().config(config)
  const old = world.machine('old').write({'data/a': 'a'})
  const block = randomBytes(1 << 20)
  for (let count = 0; count < 4100; count++) fs.appendFileSync(old.path('data/big'), block)
  expect(await peakOf(old, ['backup'])).toBeLessThan(300)
  expect(await peakOf(old.write({'data/b': 'b'}), ['backup'])).toBeLessThan(300)
  expect(fs.statSync(world.path('out/backup.zip')).size).toBeGreaterThan(2 ** 32)
  expect(checkedNames(world.path('out/backup.zip'))).toContain('main/data/big')
  const fresh = world.machine('new')
  expect(await peakOf(fresh, ['restore', 'refresh.yml'])).toBeLessThan(300)
  exec('diff', ['-r', old.path('data'), fresh.path('data')])
})

test('a sparse file past 4 GiB, streamed', async (context) => {
  needsPrograms(context, ...ZIP_PROGRAMS)
  const world = makeWorld().config(config)
  const old = world.machine('old').write({'data/big': ''})
  fs.truncateSync(old.path('data/big'), 4100 * 2 ** 20)
  world.write({'out/backup.zip': (await old.ok(['backup', '--zip', '-'])).bytes})
  expect(checkedNames(world.path('out/backup.zip'))).toContain('main/data/big')
  expect(await peakOf(world.machine('new'), ['verify'])).toBeLessThan(300)
})
