// Moves a home as a person would: settle what audit names, wipe, and restore under another user name.
import fs from 'node:fs'
import {expect} from 'vitest'
import {removeTree} from '../../src/system/disk.js'
import {synced} from './audit.js'
import {limitPrograms, typeCommands} from './programs.js'
import {makeWorld} from './world.js'

/** `cloud` stands beside the homes, and is synced. The key is kept there too, which spares stretching a passphrase. */
export function movingWorld(...programs) {
  const world = makeWorld().write(synced('cloud'))
  limitPrograms(world, 'git', 'sh', 'sed', 'basename', 'dirname', 'uname', 'df', 'rm', 'chmod', ...programs)
  world.write({'cloud/vault.key': `${THROWAWAY_KEY}\n`})
  world.env.COMPUTER_REFRESH_KEY_FILE = world.path('cloud/vault.key')
  return {world, old: world.machine('sam')}
}

const THROWAWAY_KEY = await (await import('age-encryption')).generateX25519Identity()

/** Types what audit prints until it says safe, and gives the number of rounds. Two must be enough. */
export async function settle(machine) {
  for (let round = 0; ; round++) {
    const {safe, findings, account} = (await machine.run(['audit', '--json'])).json()
    expect(safe, 'the verdict is that of the findings').toBe(findings.length === 0)
    if (safe) return {rounds: round, account}
    expect(round, JSON.stringify(findings, null, 1)).toBeLessThan(2)
    for (const {fix} of findings) typeCommands(machine, fix)
  }
}

export async function wipeAndRestore(old, skeleton = {}) {
  const fresh = old.world.machine('alex').write(skeleton)
  if (old.has('Dropbox')) fs.cpSync(old.path('Dropbox'), fresh.path('Dropbox'), {recursive: true})
  for (const folder of [old.root, old.state]) removeTree(folder)
  const {output} = await fresh.ok(['restore', '--all'])
  return {fresh, output}
}
