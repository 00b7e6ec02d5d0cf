// Another run acts between two of this one's calls to the file system.
import fs from 'node:fs'
import {expect, onTestFinished, test, vi} from 'vitest'
import {refuseUnmounted} from '../../src/operations/shared/drive-guard.js'
import {removeTree} from '../../src/system/disk.js'
import {acquireLock} from '../../src/system/lock.js'
import {machineId} from '../../src/system/machine-id.js'
import {RealFolders, readRegularFile} from '../../src/system/real-folders.js'
import {statePath} from '../../src/system/state.js'
import {useEnvironment} from '../support/stores.js'
import {makeWorld} from '../support/world.js'

function scratchWorld() {
  const world = makeWorld()
  useEnvironment(world.machine('home').env)
  world.write({'drive/': {}})
  return world
}

/** Runs `rival` once, just after the first call of `fs[method]` on a path that starts so. Fails if there is none. */
function after(method, start, rival) {
  const original = fs[method]
  let hasRun = false
  const spy = vi.spyOn(fs, method).mockImplementation((path, ...rest) => {
    try {
      return original(path, ...rest)
    } finally {
      if (!hasRun && String(path).startsWith(start)) {
        hasRun = true
        rival()
      }
    }
  })
  onTestFinished(() => {
    spy.mockRestore()
    expect(hasRun).toBe(true)
  })
}

test('a destination that has just been made is not a link that leads nowhere', () => {
  const world = scratchWorld()
  const path = world.path('drive/backup')
  after('statSync', path, () => fs.mkdirSync(path))
  expect(() => refuseUnmounted(path, true)).not.toThrow()
  world.write({'drive/dangling': {link: 'gone'}})
  expect(() => refuseUnmounted(world.path('drive/dangling/backup'), true)).toThrow(/leads nowhere/)
})

test.for(['check', 'make'])('%s takes a folder that has just been made for a real one', (method) => {
  const world = scratchWorld()
  after('lstatSync', world.path('drive/_refresh'), () => fs.mkdirSync(world.path('drive/_refresh')))
  expect(new RealFolders(world.path('drive'))[method]('_refresh')).toBeTruthy()
})

test('a file that appears just after it was looked for is absent, and no error', () => {
  const world = scratchWorld()
  after('openSync', world.path('drive/file'), () => world.write({'drive/file': 'new'}))
  expect(readRegularFile(world.path('drive/file'))).toBeUndefined()
})

test('two runs may clear away the same folder', () => {
  const world = scratchWorld()
  world.write({'drive/litter/a': 'a'})
  after('readdirSync', world.path('drive/litter'), () => world.write({'drive/litter': null}))
  expect(() => removeTree(world.path('drive/litter'))).not.toThrow()
})

test('a lock is taken although a run that is leaving removes its folder', async () => {
  const folder = scratchWorld().path('drive/locks')
  after('mkdirSync', folder, () => fs.rmdirSync(folder))
  const lock = await acquireLock(folder, 'the drive')
  expect(fs.readdirSync(folder)).toHaveLength(1)
  await lock.release()
})

test('two first runs agree on the id of the machine, and an empty file is replaced', () => {
  scratchWorld()
  let theirs: string
  after('openSync', `${statePath('machine-id')}.`, () => {
    theirs = machineId()
  })
  expect(machineId()).toBe(theirs)
  expect(fs.readdirSync(statePath())).toEqual(['machine-id'])
  fs.writeFileSync(statePath('machine-id'), '')
  expect(machineId()).toBe(machineId())
})
