import {execFile} from 'node:child_process'
import fs from 'node:fs'
import {dirname} from 'node:path'
import {promisify} from 'node:util'
import {describe, expect, test} from 'vitest'
import {findProgram} from '../../src/system/programs.js'
import {exec, needsPrograms} from '../support/needs.js'
import {keeping, setUp, takeCalls} from '../support/packages.js'
import {fakeProgram, limitPrograms} from '../support/programs.js'
import {aptRepository, npmRegistry, useScratchApt, wheelFolder} from '../support/registries.js'
import {onTerminal} from '../support/terminal.js'
import {makeWorld, until} from '../support/world.js'

const INSTALL = ['restore', '--all', '--install', '--yes', '--json']
const WHOLE_HOME = [{from: '~', to: 'home', rules: [{rebuildable: true, action: 'exclude'}]}]
const outcomeOf = (result) =>
  result.json().install.map(({done, failed}) => ({done, failed: failed.map(({name}) => name)}))

describe('with the real programs', () => {
  test('npm installs all but a package that has been withdrawn, and that one once it is back', async (context) => {
    needsPrograms(context, 'npm', 'tar')
    const {world, old, fresh} = setUp(['npm'])
    const registry = await npmRegistry(world, ['alpha', 'gone', 'omega'])
    for (const machine of [old, fresh])
      Object.assign(machine.env, registry.env, {npm_config_prefix: machine.path('npm')})
    await promisify(execFile)('npm', ['install', '--global', 'alpha', 'gone', 'omega'], {env: old.env, cwd: '/'})
    await old.ok(['backup'])
    registry.withdraw('gone')
    const first = await fresh.exits(3, INSTALL)
    expect(outcomeOf(first)).toEqual([{done: ['alpha', 'omega'], failed: ['gone']}])
    expect(first.json().notices[0].message).toContain('404')
    expect(fs.readdirSync(fresh.path('npm/bin'))).toEqual(['alpha', 'omega'])
    registry.publish('gone')
    expect(outcomeOf(await fresh.ok(INSTALL))).toEqual([{done: ['gone'], failed: []}])
  })

  test('pipx lists an environment that is broken, and installs it again in a home that came without them', async (context) => {
    needsPrograms(context, 'pipx', 'python3')
    const {world, old, fresh} = setUp(['pipx'])
    const env = wheelFolder(world, ['alpha'])
    for (const machine of [old, fresh]) Object.assign(machine.env, env)
    world.config({all: {destination: './backup', packages: ['pipx'], mappings: WHOLE_HOME}})
    exec('pipx', ['install', 'alpha'], {env: old.env, cwd: '/'})
    const venvs = exec('pipx', ['environment', '--value', 'PIPX_LOCAL_VENVS'], {env: old.env}).trim()
    fs.rmSync(`${venvs}/alpha/bin/python`)
    expect((await old.ok(['backup'])).stderr).toContain('pipx cannot run alpha')
    expect(world.read('backup/packages/pipx.txt')).toBe('alpha\n')

    await fresh.ok([...INSTALL, '--dry-run'])
    expect(fresh.tree()).toEqual({})
    expect(outcomeOf(await fresh.ok(INSTALL))).toEqual([{done: ['alpha'], failed: []}])
    expect(exec(fresh.path('.local/bin/alpha'), [])).toBe('alpha runs\n')

    expect((await fresh.ok(['undo', '--list'])).stdout).toContain('1 package')
    expect((await fresh.ok(['undo'])).stderr).toContain('bin/alpha: kept, as it belongs to a package that stays')
    expect(exec(fresh.path('.local/bin/alpha'), [])).toBe('alpha runs\n')
  })

  test('apt fetches its lists first, takes no name for a pattern, and removes nothing', async (context) => {
    needsPrograms(context, 'apt-get', 'apt-mark', 'dpkg-deb')
    const world = makeWorld()
    // A sudo that changes no user, and so keeps apt in its scratch root.
    fakeProgram(world, 'sudo', 'shift; exec "$@"')
    world.env.PATH = `${world.path('programs')}:${process.env.PATH}`
    const {old, fresh} = setUp(['apt'], world)
    const apt = (machine, ...args) => exec('apt-get', ['--yes', ...args], {env: machine.env})
    const lasting = {alpha: '', omega: '', rival: 'Conflicts: own\n', own: '', 'tool-x1-extras': ''}
    for (const machine of [old, fresh]) useScratchApt(machine)
    aptRepository(world, {...lasting, 'tool.x1': ''})
    for (const machine of [old, fresh]) apt(machine, 'update')
    apt(old, 'install', 'alpha', 'omega', 'rival', 'tool.x1')
    apt(fresh, 'install', 'own')
    await old.ok(['backup'])
    aptRepository(world, lasting)
    fs.rmSync(`${fresh.root}.root/var/lib/apt/lists`, {recursive: true})

    expect(outcomeOf(await fresh.exits(3, INSTALL))).toEqual([{done: ['alpha', 'omega'], failed: ['rival', 'tool.x1']}])
    expect(exec('apt-mark', ['showmanual'], {env: fresh.env})).toBe('alpha\nomega\nown\n')
  })

  test('cargo builds a crate from its restored folder, though its records say that it is installed', async (context) => {
    needsPrograms(context, 'cargo', 'cc')
    const {world, old, fresh} = setUp(['cargo'])
    const RUSTUP_HOME = process.env.RUSTUP_HOME ?? `${dirname(findProgram('cargo'))}/../../.rustup`
    for (const machine of [old, fresh])
      Object.assign(machine.env, {RUSTUP_HOME, CARGO_NET_OFFLINE: 'true', CARGO_HOME: machine.path('.cargo')})
    world.config({all: {destination: './backup', packages: ['cargo'], mappings: WHOLE_HOME}})
    old.write({
      'mine/Cargo.toml': '[package]\nname = "mine"\nversion = "0.1.0"\nedition = "2021"\n',
      'mine/src/main.rs': 'fn main() { println!("mine runs") }',
    })
    exec('cargo', ['install', '--path', old.path('mine')], {env: old.env})
    await old.write({'.cargo/bin/mine': null}).ok(['backup'])
    expect(outcomeOf(await fresh.ok(INSTALL))).toEqual([{done: ['mine'], failed: []}])
    expect(exec(fresh.path('.cargo/bin/mine'), [])).toBe('mine runs\n')
  })
})

async function twoGroups(...programs) {
  const world = makeWorld()
  limitPrograms(world, ...programs)
  const {old, fresh} = setUp('auto', world)
  for (const program of ['npm', 'code']) keeping(world, program)
  await old.write({'.npm': 'a\n', '.code': 'b.c d.e\n'}).hasBackedUp()
  return {world, fresh}
}

test('an interruption stops the manager and all that would follow, and the next run goes on from there', async () => {
  const {world, fresh} = await twoGroups('sleep')
  keeping(world, 'code', '[ "$1" = b.c ] && exec sleep 600')
  const {child, done} = fresh.start(INSTALL)
  await until(() => world.has('calls') && world.read('calls').includes('b.c'))
  child.kill('SIGINT')
  const result = await done
  expect([result.code, outcomeOf(result)]).toEqual([
    130,
    [
      {done: ['a'], failed: []},
      {done: [], failed: []},
    ],
  ])
  expect(takeCalls(world)).toEqual(['npm install --global a', 'code --install-extension b.c'])
  keeping(world, 'code')
  expect(outcomeOf(await fresh.ok(['todo', '--install', '--yes', '--json']))).toEqual([
    {done: ['b.c', 'd.e'], failed: []},
  ])
})

test('on a terminal each group is shown and asked for, a manager can ask too, and Ctrl-C ends it all', async (context) => {
  needsPrograms(context, 'tmux')
  const {world, fresh} = await twoGroups('tmux', 'sh', 'cat')
  for (const program of ['npm', 'code'])
    keeping(world, program, `printf 'Password for %s: ' "$*" >&2; read -r typed; had="$had $typed"`)
  const terminal = onTerminal(world, fresh, ['restore', '--install'])
  await terminal.shows(/undo cannot remove packages\):\n +npm install --global a\n.*Install 1 npm package\?/)
  expect(takeCalls(world)).toEqual([])
  terminal.type('y', 'Enter')
  await terminal.shows(/Password for --global a:/)
  terminal.type('typed', 'Enter')
  await terminal.shows(/Install 2 VS Code extensions\?/)
  expect(fresh.read('.npm')).toBe(' a typed\n')
  terminal.type('y', 'Enter')
  await terminal.shows(/Password for b.c:/)
  terminal.type('C-c')
  await terminal.shows(/exit 130/)
  expect(takeCalls(world)).toEqual(['npm install --global a', 'code --install-extension b.c'])
})
