import {generateIdentity} from 'age-encryption'
import {playMac} from './mac.js'
import {exec} from './needs.js'
import {makeWorld} from './world.js'

export const WHOLE_HOME = {from: '~', to: 'home', rules: [{rebuildable: true, action: 'exclude'}]}
export const vaultAt = (path) => ({type: 'folder', path, encrypt: true})

/** Two machines that keep their local state in the home, as real ones do, and that share a vault key. */
export async function twoHomes(config, {platform = undefined} = {}) {
  const world = makeWorld().config(config)
  world.write({'key.txt': {content: `${await generateIdentity()}\n`, mode: 0o600}})
  Object.assign(world.env, {COMPUTER_REFRESH_KEY_FILE: world.path('key.txt'), XDG_STATE_HOME: ''})
  if (platform === 'darwin') playMac(world)
  return {world, old: world.machine('sam'), next: world.machine('alex')}
}

export function gitIn(machine, folder, ...args) {
  const settings = ['user.name=t', 'user.email=t@example.test', 'protocol.file.allow=always']
  const options = {cwd: machine.path(folder), env: machine.env}
  return exec('git', [...settings.flatMap((setting) => ['-c', setting]), ...args], options)
}

export function commitAll(machine, folder) {
  for (const args of [
    ['init', '-q'],
    ['add', '-A'],
    ['commit', '-qm', 'one'],
  ])
    gitIn(machine, folder, ...args)
}
