import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {generateIdentity} from 'age-encryption'
import {expect, onTestFinished, vi} from 'vitest'
import {backup} from '../../src/operations/backup/backup.js'
import {prune} from '../../src/operations/prune.js'
import {restore} from '../../src/operations/restore/restore.js'
import {listSnapshots} from '../../src/operations/snapshots.js'
import {verify} from '../../src/operations/verify/verify.js'
import {DAY_MS} from '../../src/system/quantities.js'
import {filesIn} from './tree.js'
import {makeWorld} from './world.js'

export const noise = (kilobytes) => randomBytes(kilobytes * 1000)

/** All that a result says, for matching. */
export function said(result) {
  return result.labels
    .flatMap(({notices, error}) => [...notices, ...(error ? [error] : [])])
    .map(({path, message}) => `${path ?? ''} ${message}`)
    .join('\n')
}

export const idsOf = async (machine, label = 0) => (await machine.snapshots()).labels[label].snapshots.map(({id}) => id)

export async function daysAgo(days, work) {
  vi.useFakeTimers({toFake: ['Date'], now: Date.now() - days * DAY_MS, shouldAdvanceTime: true})
  onTestFinished(() => void vi.useRealTimers())
  await work()
  vi.useRealTimers()
}

export function flipBit(path, at = -20) {
  const bytes = fs.readFileSync(path)
  bytes[at < 0 ? bytes.length + at : at] ^= 1
  fs.writeFileSync(path, bytes)
}

/** Runs operations in this process, which is far cheaper than the CLI, with a machine's environment. */
function withOperations(machine, config) {
  const bind =
    (operation) =>
    async (options = {}, exitCode = 0) => {
      const result = await machine.within(() => operation(config, options))
      if (exitCode !== 'any') expect(result.exitCode, said(result)).toBe(exitCode)
      return result
    }
  const operations = {backup, restore, verify, prune, snapshots: listSnapshots}
  return Object.assign(machine, Object.fromEntries(Object.entries(operations).map(([name, one]) => [name, bind(one)])))
}

/** A world whose label `main` backs up ~/data to a vault. Its machines share a key file, which spares them scrypt. */
export async function vaultWorld({destination = undefined, label = {}, env = {}, keyFile = true} = {}) {
  const world = makeWorld()
  const identity = await generateIdentity()
  world.write({'vault.key': identity})
  Object.assign(world.env, env, keyFile && {COMPUTER_REFRESH_KEY_FILE: world.path('vault.key')})
  const main = {
    destination: destination ?? {type: 'folder', path: 'vault', encrypt: true},
    mappings: [{from: '~/data', to: 'data'}],
    ...label,
  }
  world.config({main})
  let count = 0
  const machine = (name = `new${count++}`) => withOperations(world.machine(name), world.path('refresh.yml'))
  return {
    world,
    main,
    identity,
    machine,
    old: machine('old'),
    /** The paths of the objects whose names start so, sorted. */
    objects: (prefix = '') =>
      filesIn(world.path('vault'))
        .filter((name) => name.startsWith(prefix))
        .sort()
        .map((name) => world.path('vault', name)),
    /** ~/data as a blank machine restores it. */
    async restored(options = {}, exitCode = 0) {
      const blank = machine()
      const result = await blank.restore(options, exitCode)
      return {tree: blank.tree('data'), said: said(result)}
    },
  }
}

/** A vault in a folder that is slow to sync. */
export async function syncedVault(label = {}) {
  const vault = await vaultWorld({label})
  return {
    ...vault,
    /** Holds back the objects of these kinds that `work` writes. Gives a function that lets them arrive. */
    async holdBack(work, kinds = '\\w+', {cutShort = false} = {}) {
      const before = vault.objects()
      await work()
      const late = vault
        .objects()
        .filter((path) => !before.includes(path) && new RegExp(`/(${kinds})/[^/]+$`).test(path))
      const files = late.map((path) => [path, fs.readFileSync(path)])
      for (const path of late) cutShort ? fs.truncateSync(path, 100) : fs.rmSync(path)
      return () => {
        for (const [path, bytes] of files) fs.writeFileSync(path, bytes)
      }
    },
  }
}
