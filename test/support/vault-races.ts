// A run is stopped before each of its changes to the store in turn: for good, as by a kill, or while another run takes
// over, as when a laptop sleeps.
import fs from 'node:fs'
import {expect, test, vi} from 'vitest'
import {DirectoryStore} from '../../src/destinations/vault/stores/directory-store.js'
import {noise, said, vaultWorld} from './vault.js'

/** Runs `work`, holding up its change number `step`, and all later ones, until `meanwhile` ends. False if it made fewer. */
async function stopAt(step, work, meanwhile) {
  let victim: DirectoryStore
  let count = 0
  let pause: Promise<unknown>
  const underWay = []
  const spies = ['write', 'remove'].map((method) => {
    const original = DirectoryStore.prototype[method]
    return vi.spyOn(DirectoryStore.prototype, method).mockImplementation(async function (...args) {
      victim ??= this
      if (this !== victim) return original.apply(this, args)
      if (count++ === step) pause = Promise.allSettled(underWay).then(meanwhile)
      if (count > step && (await pause) === 'kill') throw new Error('killed')
      underWay.push(original.apply(this, args))
      return underWay.at(-1)
    })
  })
  try {
    const result = await work()
    await pause
    return pause !== undefined && result
  } finally {
    for (const spy of spies) spy.mockRestore()
  }
}

/** A vault with a dead pack and a mostly dead one, whose contents the next backup would like to reuse. */
async function eachStep(first, stride, check) {
  const vault = await vaultWorld({label: {'keep-days': 0}})
  const {world, old, objects} = vault
  const returning = {'data/mostly': noise(30), 'data/wholly': noise(3)}
  await old.write({'data/live': noise(2), 'data/mostly': returning['data/mostly']}).backup()
  await old.write(returning).backup()
  await old.write({'data/mostly': null, 'data/wholly': null}).backup()
  const before = old.tree('data')
  const after = old.write({...returning, 'data/new': 'new'}).tree('data')
  const lapse = () => {
    for (const path of objects('locks')) fs.utimesSync(path, 1000, 1000)
  }
  const copy = (from, to) => {
    world.write({[to]: null})
    fs.cpSync(world.path(from), world.path(to), {recursive: true})
  }
  copy('vault', 'saved')
  copy('old.state', 'saved.state')
  let step = first
  for (; await check({...vault, before, after, lapse, step}); step += stride) {
    await old.backup()
    await vault.machine().prune()
    expect((await vault.restored()).tree).toEqual(after)
    expect(objects('snapshots')).toHaveLength(1)
    expect(objects('locks')).toEqual([])
    copy('saved', 'vault')
    copy('saved.state', 'old.state')
  }
  expect(step).toBeGreaterThan(7)
}

/** Tries every `stride`th step, from `first` on. */
export function testInterruptions(first, stride) {
  test('a prune that is killed at any step loses nothing', () =>
    eachStep(first, stride, async ({step, machine, restored, before, lapse}) => {
      if (
        !(await stopAt(
          step,
          () => machine().prune({}, 'any'),
          () => 'kill',
        ))
      )
        return false
      lapse()
      expect((await restored()).tree).toEqual(before)
      return true
    }))

  test('a backup that is killed at any step leaves the old snapshot or the new', () =>
    eachStep(first, stride, async ({step, old, restored, before, after}) => {
      if (
        !(await stopAt(
          step,
          () => old.backup({}, 'any'),
          () => 'kill',
        ))
      )
        return false
      expect([before, after]).toContainEqual((await restored()).tree)
      return true
    }))

  test('a prune that sleeps at any step takes nothing from a backup made meanwhile', () =>
    eachStep(first, stride, async ({step, machine, old, restored, after, lapse}) => {
      const takeOver = () => {
        lapse()
        return old.backup()
      }
      if (!(await stopAt(step, () => machine().prune({}, 'any'), takeOver))) return false
      expect((await restored()).tree).toEqual(after)
      return true
    }))

  test('a backup that sleeps at any step through a prune is whole, or says that it failed', () =>
    eachStep(first, stride, async ({step, machine, old, restored, before, after, lapse}) => {
      const takeOver = () => {
        lapse()
        return machine().prune()
      }
      const result = await stopAt(step, () => old.backup({}, 'any'), takeOver)
      if (!result) return false
      if (result.exitCode !== 0) expect(said(result)).toMatch(/lost its lock/)
      expect(result.exitCode === 0 ? [after] : [before, after]).toContainEqual((await restored()).tree)
      return true
    }))
}
