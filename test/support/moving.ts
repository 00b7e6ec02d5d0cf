// Moves a home as a person would: settle what audit names, wipe, and restore under another user name.
import fs from 'node:fs'
import {join} from 'node:path'
import {expect} from 'vitest'
import {removeTree} from '../../src/system/disk.js'
import {synced} from './audit.js'
import {limitPrograms, typeCommands} from './programs.js'
import {makeWorld, projectRoot} from './world.js'

/** `cloud` stands beside the homes, and is synced. The key is kept there too, which spares stretching a passphrase. */
export function movingWorld(...programs) {
  const world = makeWorld().write(synced('cloud'))
  limitPrograms(world, 'git', 'sh', 'sed', 'basename', 'dirname', 'uname', 'df', 'rm', 'chmod', ...programs)
  world.write({'cloud/vault.key': `${THROWAWAY_KEY}\n`})
  world.env.COMPUTER_REFRESH_KEY_FILE = world.path('cloud/vault.key')
  return {world, old: world.machine('sam')}
}

export const THROWAWAY_KEY = await (await import('age-encryption')).generateX25519Identity()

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

/** Types the commands of one part of the page. A comment on a command is what it must say. `place` is where the backup goes. */
export function follow(machine, heading, {doc = 'docs/moving-day.md', place = '~/Dropbox'} = {}) {
  const page = fs.readFileSync(join(projectRoot, doc), 'utf8').replaceAll('~/Dropbox', place)
  const part = page.split(/^## /m).find((text) => text.startsWith(heading))
  const lines = [...part.matchAll(/^```sh\n(.*?)^```/gms)].flatMap((block) => block[1].trim().split('\n'))
  const script = lines.map((line) => `${line.split(/ +# /)[0]} || { echo "exit $?"; exit 1; }; echo '<done>'`)
  const outputs = typeCommands(machine, script.join('\n')).split('<done>')
  for (const [number, line] of lines.entries()) expect(outputs[number]).toContain(line.split(/ +# /)[1] ?? '')
  return outputs.join('')
}
