// Other machines' habits: homes with their own modes and spellings, and sudo.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {DESTINATIONS} from '../support/destinations.js'
import {exec, isRoot, needsPrograms} from '../support/needs.js'
import {makeWorld, projectRoot} from '../support/world.js'

const WHOLE_HOME = [{from: '~', to: 'home'}]

test('the new home keeps its mode, and the real path of an old home behind a link is moved', async () => {
  const world = makeWorld().config({main: {destination: './bk', mappings: WHOLE_HOME}})
  const [old, next] = [world.machine('disk/store'), world.machine('alex')]
  world.write({sam: {link: old.root}})
  const spellings = (home, real, user) => `${home}/a ${real}/b ${JSON.stringify(encodeURIComponent(home))} ${user}/c\n`
  old.write({
    '.zshrc': spellings(world.path('sam'), old.root, '~sam'),
    '.inputrc': '$include ~sam/keys\n',
    notes: {link: old.path('Notes')},
  })
  fs.chmodSync(old.root, 0o775)
  fs.chmodSync(next.root, 0o700)
  await old.ok(['backup'], {env: {HOME: `${world.path('sam')}/`}})
  await next.ok(['restore', '--all'])
  expect(fs.statSync(next.root).mode & 0o777).toBe(0o700)
  expect(next.read('.zshrc')).toBe(spellings(next.root, next.root, '~'))
  expect(next.read('.inputrc')).toBe('$include ~/keys\n')
  expect(fs.readlinkSync(next.path('notes'))).toBe(next.path('Notes'))
  expect((await next.ok(['restore', '--all', '--json'])).json().labels[0].changes).toEqual([])
})

const USER = '4242'
const SUDO = {env: {SUDO_UID: USER, SUDO_GID: USER, SUDO_USER: 'sam'}, allPowers: true}
const rootsIn = (folder) => exec('find', [folder, '!', '-uid', USER])

/** A world that belongs to an ordinary user, who must be able to read the program. */
function worldOfUser(context) {
  if (!isRoot) context.skip('needs root, to play sudo')
  needsPrograms(context, 'find', 'chown')
  for (let folder = projectRoot; folder !== '/'; folder = fs.realpathSync(`${folder}/..`))
    if ((fs.statSync(folder).mode & 0o001) === 0) context.skip(`other users cannot read ${folder}`)
  return makeWorld()
}

test.for(['mirror', 'zip', 'vault in a folder'])('under sudo, nothing is left to root: %s', async (kind, context) => {
  const world = worldOfUser(context)
  const {spec} = await DESTINATIONS[kind](world, context)
  world.config({main: {destination: spec, mappings: WHOLE_HOME}}).write({'drive/': {}})
  const [old, next] = [world.machine('sam').write({'.ssh/key': 'x', 'b/c': 'y'}), world.machine('alex')]
  exec('chown', ['-R', `${USER}:${USER}`, world.root])
  // As an earlier release left it.
  world.write({'sam.state/computer-refresh/machine-id': {content: `${'a'.repeat(32)}\n`, mode: 0o600}})
  expect((await old.ok(['backup'], SUDO)).stderr).toContain('this runs as sam')
  await old.ok(['exclude', 'refresh.yml', '~/b'], SUDO)
  await old.ok(['backup'], SUDO)
  await next.ok(['restore', '--all'], SUDO)
  expect(next.read('.ssh/key')).toBe('x')
  expect(rootsIn(world.root)).toBe('')
})

test("under sudo with root's home, what is made in the user's folders is given to them", async (context) => {
  const world = worldOfUser(context)
  const mappings = [{from: world.path('user/docs'), to: 'docs'}]
  const root = world.machine('root')
  world.write({'user/docs/a': 'x', 'system/': {}})
  world.write({'user/refresh.yml': JSON.stringify({main: {destination: './new/bk', mappings}})})
  exec('chown', ['-R', `${USER}:${USER}`, world.path('user')])
  const options = {...SUDO, cwd: world.path('user')}
  expect((await root.ok(['backup'], options)).stderr).toContain('not the home of sam')
  world.write({'user/docs': null})
  for (const flags of [[], ['--to', 'copy'], ['--to', world.path('system/copy')]])
    await root.ok(['restore', ...flags], options)
  expect([world.read('user/docs/a'), world.read('user/copy/docs/a')]).toEqual(['x', 'x'])
  expect(rootsIn(world.path('user'))).toBe('')
  expect(exec('find', [world.path('system'), root.state, '-uid', USER])).toBe('')
})
