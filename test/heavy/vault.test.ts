import {createCipheriv, randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {exec, needsPrograms} from '../support/needs.js'
import {vaultWorld} from '../support/vault.js'

test('a 5 GB file goes up and back, by passphrase, in under 400 MB', async (context) => {
  needsPrograms(context, 'cmp')
  const env = {COMPUTER_REFRESH_PASSPHRASE: 'for a large file'}
  const {world, old, machine} = await vaultWorld({env, keyFile: false})
  const stream = createCipheriv('aes-128-ctr', randomBytes(16), randomBytes(16))
  old.write({'data/film': ''})
  for (let n = 0; n < 500; n++) fs.appendFileSync(old.path('data/film'), stream.update(Buffer.alloc(1e7)))
  world.write({'peak.cjs': "process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))"})
  const peakOf = async (runner, command) => {
    const {stderr} = await runner.ok([command], {env: {NODE_OPTIONS: `--require ${world.path('peak.cjs')}`}})
    return Number([...stderr.matchAll(/peak (\d+)/g)].at(-1)[1]) * 1024
  }
  const blank = machine()
  const peaks = [await peakOf(old, 'backup'), await peakOf(blank, 'restore')]
  exec('cmp', [old.path('data/film'), blank.path('data/film')])
  expect(Math.max(...peaks), `backup and restore: ${peaks}`).toBeLessThan(400e6)
})
