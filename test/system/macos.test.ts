// What needs no played disk. project/played-mac.long.test.ts has the whole job.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {acquireLock} from '../../src/system/lock.js'
import {findProgram} from '../../src/system/programs.js'
import {playMac, withGitStub} from '../support/mac.js'
import {initRepository} from '../support/repositories.js'
import {makeWorld} from '../support/world.js'

function setUp() {
  const world = playMac(makeWorld())
  const rules = [{gitignored: true, action: 'exclude'}]
  world.config({
    main: {
      destination: 'bk',
      rules,
      'app-config': [{from: '~/src', to: 'code', unpushed: true, files: {include: ['.env']}}],
    },
  })
  const old = world.machine('sam')
  for (const name of ['one', 'two']) initRepository(old, `src/${name}`).commit('first')
  return {world, old}
}

test("a new Mac's git is asked about once, is never run, and each command says how to get the real one", async () => {
  const {world, old} = setUp()
  await old.hasBackedUp()
  for (const [machine, args] of [
    [old, ['backup']],
    [world.machine('alex'), ['restore', '--repos']],
  ]) {
    const {stderr} = await machine.exits(3, args, withGitStub(world))
    expect(stderr.match(/^problem: .*git is not installed/gm)).toHaveLength(2)
    expect(stderr).toContain('xcode-select --install')
    expect([world.read('asked'), world.read('dialogs')]).toEqual(['-p\n', ''])
  }
})

test('a real git later on the PATH is used in place of the stub', async () => {
  const {world, old} = setUp()
  const {PATH} = withGitStub(world).env
  await old.ok(['backup'], {env: {PATH: `${PATH}:${process.env.PATH}`}})
  expect(world.read('dialogs')).toBe('')
})

test('with the developer tools installed, the git beside xcode-select is used', async () => {
  const {world, old} = setUp()
  const options = withGitStub(world)
  world.write({
    'tools/usr/bin/git': '',
    'stubs/xcode-select': `#!/bin/sh\necho '${world.path('tools')}'`,
    'stubs/git': `#!/bin/sh\nexec '${findProgram('git')}' "$@"`,
  })
  expect((await old.ok(['backup'], options)).stderr).not.toContain('not installed')
})

test("a lock takes no ._ file for a rival, and takes a dead record's away with it", async () => {
  const world = makeWorld().write({'locks/dead.lock': {mtime: 1}, 'locks/._dead.lock': '', 'locks/._other.lock': ''})
  await (await acquireLock(world.path('locks'), 'the drive')).release()
  expect(fs.readdirSync(world.path('locks'))).toEqual(['._other.lock'])
})
