// Other machines' habits: homes with their own modes and spellings, and sudo.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {DESTINATIONS} from '../support/destinations.js'
import {exec, isRoot, needsPrograms, needsRoot} from '../support/needs.js'
import {standIn} from '../support/stand-ins/stand-ins.js'
import {makeWorld, projectRoot, until} from '../support/world.js'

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
  expect((await old.ok(['backup'], SUDO)).stderr).toContain('gives sam what it writes')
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

/** Runs the real sudo as sam, keeping HOME, where only this command sees the accounts and sudoers that allow it. */
function withRealSudo(world, context) {
  needsRoot(context)
  needsPrograms(context, 'sudo', 'unshare', 'setpriv', 'mount')
  const file = (content) => ({content, mode: 0o444})
  const accounts = makeWorld().write({
    'etc/passwd': file(`root:x:0:0::/root:/bin/sh\nsam:x:${USER}:${USER}::${world.path('sam')}:/bin/sh\n`),
    'etc/group': file(`root:x:0:\nsam:x:${USER}:\n`),
    'etc/sudoers': {content: 'Defaults !fqdn, !syslog\nALL ALL=(ALL) NOPASSWD:SETENV: ALL\n', mode: 0o440},
    'etc/pam.d/sudo': file(['auth', 'account', 'session'].map((type) => `${type} required pam_permit.so\n`).join('')),
  })
  const mounts = 'for name in passwd group sudoers pam.d/sudo; do mount --bind "$0/$name" "/etc/$name" || exit; done'
  const asSam = ['setpriv', `--reuid=${USER}`, `--regid=${USER}`, '--clear-groups']
  const inPrivate = ['unshare', '--mount', 'sh', '-c', `${mounts}; exec "$@"`, accounts.path('etc'), ...asSam]
  return {
    sudo: {wrapper: [...inPrivate, 'sudo', '-n', '-E'], allPowers: true},
    plain: {wrapper: inPrivate, allPowers: true},
  }
}

test("the real sudo reaches root's files, and leaves the user theirs", async (context) => {
  const world = worldOfUser(context)
  const {sudo, plain} = withRealSudo(world, context)
  const sam = world.machine('sam').write({'b/c': 'one', 'b/tool': 'x', 'src/app/a': 'tracked'})
  delete sam.env.XDG_STATE_HOME
  const git = (...args) =>
    exec('git', ['-c', 'user.name=a', '-c', 'user.email=a@b', ...args], {cwd: sam.path('src/app')})
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'a']]) git(...args)
  const system = makeWorld().write({'etc/secret': {content: 'saved', mode: 0o600}})
  const mappings = [{from: '~/b', to: 'b'}]
  world.config({
    main: {destination: './new/bk', mappings, 'app-config': [{from: '~/src', to: 'src', unpushed: true}]},
    system: {destination: './system.zip', mappings: [{from: system.path('etc'), to: 'etc'}]},
  })
  exec('chown', ['-R', `${USER}:${USER}`, world.root])
  fs.chmodSync(sam.path('b/tool'), 0o2755)
  sam.write({'b/of-root': {content: 'deep in the home', mode: 0o600}})

  await sam.ok(['backup'], sudo)
  await sam.ok(['backup', '--zip', 'all.zip'], sudo)
  expect(world.read('new/bk/b/of-root')).toBe('deep in the home')
  expect(rootsIn(world.root)).toBe(`${sam.path('b/of-root')}\n`)
  await sam.ok(['verify'], plain)

  system.write({'etc/secret': 'edited'})
  sam.write({b: null, src: null})
  await sam.ok(['restore', '--all', '--overwrite'], sudo)
  expect([system.read('etc/secret'), sam.read('b/c'), sam.read('src/app/a')]).toEqual(['saved', 'one', 'tracked'])
  expect(fs.statSync(sam.path('b/tool')).mode & 0o7777).toBe(0o2755)
  expect(rootsIn(world.root)).toMatch(/^.*\/kept\/\d+\n$/)
  await sam.ok(['backup', '--labels', 'main'], plain)

  await sam.ok(['undo'], sudo)
  expect([system.read('etc/secret'), sam.has('b'), sam.has('src/app')]).toEqual(['edited', false, false])
  expect(exec('find', [system.root, '-uid', USER]) + rootsIn(world.root)).toBe('')
})

test('under sudo, a file of the user that was kept as a copy can be put back without sudo', async (context) => {
  const world = worldOfUser(context).config({main: {destination: './bk', mappings: WHOLE_HOME}})
  const {sudo, plain} = withRealSudo(world, context)
  const [old, next] = [world.machine('old').write({a: 'saved'}), world.machine('sam')]
  await old.ok(['backup'])
  fs.linkSync(next.write({a: {content: 'mine', mode: 0o600}}).path('a'), next.path('other name'))
  exec('chown', ['-R', `${USER}:${USER}`, world.root])
  await next.ok(['restore', '--overwrite'], sudo)
  await next.ok(['undo'], plain)
  expect([next.read('a'), rootsIn(world.root)]).toEqual(['mine', ''])
})

test('under sudo, the programs for settings run as the user, and find the restored files theirs', async (context) => {
  const world = worldOfUser(context)
  const crontab = `case $1 in -l) [ -e ~/has ] && echo "@daily job of $(id -u)"; : ;; -) cat - ~/key >~/installed ;; esac`
  standIn(world, {crontab})
  world.config({
    main: {destination: './bk', mappings: [{from: '~', to: 'home', files: ['key']}], settings: ['crontab']},
  })
  const [old, next] = [world.machine('sam').write({has: '', key: {content: 'x', mode: 0o600}}), world.machine('alex')]
  exec('chown', ['-R', `${USER}:${USER}`, world.root])
  await old.ok(['backup'], SUDO)
  await next.ok(['restore', '--install', '--yes'], SUDO)
  expect([next.read('installed'), rootsIn(world.root)]).toEqual([`@daily job of ${USER}\nx`, ''])
})

test.for(['./bk', './bk.zip'])('a run under sudo that is killed leaves nothing to root: %s', async (to, context) => {
  const world = worldOfUser(context).config({main: {destination: to, mappings: WHOLE_HOME}})
  const files = Object.fromEntries(Array.from({length: 3000}, (_, index) => [`data/${index}`, `${index}`]))
  const [old, next] = [world.machine('sam').write(files), world.machine('alex')]
  exec('chown', ['-R', `${USER}:${USER}`, world.root])
  const kill = async (machine, command, hasBegun) => {
    const {child, done} = machine.start([command], SUDO)
    await until(hasBegun)
    child.kill('SIGKILL')
    expect((await done).signal).toBe('SIGKILL')
    await until(() => rootsIn(world.root) === '')
  }
  await kill(old, 'backup', () => fs.readdirSync(world.root).some((name) => name.startsWith('bk')))
  await old.ok(['backup'], SUDO)
  await kill(next, 'restore', () => next.has('data'))
})
