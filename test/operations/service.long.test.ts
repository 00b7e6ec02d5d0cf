// Only stand-ins for systemctl and launchctl are on the PATH, so no test can reach a real service manager.
import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {exec, needsPrograms} from '../support/needs.js'
import {binPath, makeWorld} from '../support/world.js'

const mappings = [{from: '~/docs', to: 'docs'}]
const scheduled = {destination: 'backup', schedule: {every: '1h'}, mappings}
const AWKWARD = `it's "50%h" $HOME \\ & <b>; é\n/refresh.yml`
const SECRETS = {COMPUTER_REFRESH_PASSPHRASE: 'open sesame', B2_APPLICATION_KEY_ID: 'id', B2_APPLICATION_KEY: 'sesame'}

/** `answers` are the arms of a sh `case` on the stand-in's arguments. */
function setUp(platform, answers = '') {
  const program = platform === 'linux' ? 'systemctl' : 'launchctl'
  const world = makeWorld().config({main: scheduled})
  const script = `#!/bin/sh\ncd '${world.root}'\necho "$*" >> calls\ncase "$*" in\n${answers}\nesac\n`
  world.write({[`bin/${program}`]: {content: script, mode: 0o755}, calls: '', [AWKWARD]: world.read('refresh.yml')})
  world.write({'platform.cjs': `Object.defineProperty(process, 'platform', {value: '${platform}'})`})
  Object.assign(world.env, {PATH: world.path('bin'), NODE_OPTIONS: `--require ${world.path('platform.cjs')}`})
  const calls = () => world.read('calls').split('\n').slice(0, -1)
  return {world, user: world.machine('user').write({'docs/a': 'a'}), calls}
}

describe('systemd', () => {
  test('installs, reports and uninstalls, even after the YAML file has gone', async () => {
    const {world, user, calls} = setUp(
      'linux',
      `*show*) printf 'MainPID=42\\nActiveState=active\\nSubState=running\\n';;`,
    )
    expect((await user.exits(3, ['service', 'status'])).stdout).toContain('No service is installed')
    const {file, name} = (await user.ok(['service', 'install', '--json'], {env: SECRETS})).json()
    expect(file).toBe(user.path('.config/systemd/user', name))
    expect(fs.readFileSync(file, 'utf8')).not.toContain('sesame')
    expect(calls()).toEqual([`--user enable ${file}`, '--user daemon-reload', `--user restart ${name}`])
    expect((await user.ok(['service', 'status'])).stdout).toContain('is running (process 42)')
    world.write({'refresh.yml': null})
    await user.ok(['service', 'uninstall'])
    expect([calls().at(-1), fs.existsSync(file)]).toEqual([`--user disable --now ${name}`, false])
  })

  test('--labels never stops the backups of another label', async () => {
    const {world, user} = setUp('linux', `*show*) printf 'MainPID=42\\nActiveState=active\\nSubState=running\\n';;`)
    world.config({main: scheduled, other: {...scheduled, destination: 'other'}})
    await user.ok(['service', 'install', '--labels', 'main'])
    expect((await user.exits(3, ['service', 'status', '--labels', 'other'])).stdout).toContain('does not run: other')
    expect((await user.exits(2, ['service', 'uninstall', '--labels', 'other'])).stderr).toContain('also runs main')
    expect((await user.ok(['service', 'uninstall', '--labels', 'main'])).stdout).toContain('Stopped and removed')
  })

  test('systemd reads the unit as it was meant', async (context) => {
    needsPrograms(context, 'systemd-analyze')
    const {world, user} = setUp('linux')
    const {text, name} = (await user.ok(['service', 'print', AWKWARD, '--json'])).json()
    world.write({[name]: text, 'run/': {}})
    const analyze = (more) =>
      exec('sh', ['-c', `systemd-analyze --user verify --man=no ./${name} 2>&1`], {
        cwd: world.root,
        env: {PATH: process.env.PATH, HOME: user.root, XDG_RUNTIME_DIR: world.path('run'), ...more},
      })
    expect(analyze({})).not.toContain(name)
    // The dump shows each word as a shell would need it, and before `$$` becomes `$`.
    const dump = analyze({SYSTEMD_LOG_LEVEL: 'debug'})
    expect(dump).toContain(`watch "${world.root}/it's \\"50%h\\" \\$\\$HOME \\\\ & <b>; é\\n/refresh.yml"`)
    expect(dump).toContain(`Environment: XDG_STATE_HOME=${user.env.XDG_STATE_HOME}`)
    expect(dump).toContain(`Environment: PATH=${user.env.PATH}`)
  })

  test('the service looks for the key, caches and packages where this shell does', async () => {
    const {user} = setUp('linux')
    const names = ['XDG_DATA_HOME', 'XDG_CACHE_HOME', 'CARGO_HOME', 'PIPX_HOME']
    const env = {
      ...Object.fromEntries(names.map((name) => [name, user.path(name)])),
      COMPUTER_REFRESH_KEY_FILE: '~/key',
    }
    const {stdout} = await user.ok(['service', 'print'], {env})
    for (const name of names) expect(stdout).toContain(`"${name}=${user.path(name)}"`)
    expect(stdout).toContain(`"COMPUTER_REFRESH_KEY_FILE=${user.path('key')}"`)
  })

  test('leaves no file where there is no user session', async () => {
    const {user} = setUp('linux', `*) echo 'Failed to connect to bus: No medium found' >&2; exit 1;;`)
    expect((await user.exits(1, ['service', 'install'])).stderr).toContain('Failed to connect to bus')
    expect(fs.readdirSync(user.path('.config/systemd/user'))).toEqual([])
  })
})

describe('launchd', () => {
  test('installs a plist that Python reads back, waiting for the old job to go', async (context) => {
    needsPrograms(context, 'python3')
    const answers = [
      'bootout*) exit 3;;',
      'bootstrap*) test -e tried || { : > tried; exit 5; };;',
      `print*) printf '\\tstate = not running\\n\\tlast exit code = 2\\n';;`,
    ]
    const {world, user, calls} = setUp('darwin', answers.join('\n'))
    const args = ['service', 'install', AWKWARD, '--labels', 'main', '--json']
    const {file, name, notices} = (await user.ok(args, {env: SECRETS})).json()
    expect(file).toBe(user.path('Library/LaunchAgents', `${name}.plist`))
    expect(notices[0].fix).toContain('Full Disk Access')
    expect(calls().map((call) => call.split(' ')[0])).toEqual(['bootout', 'enable', 'bootstrap', 'bootstrap'])
    const read = 'import json, plistlib, sys; print(json.dumps(plistlib.load(open(sys.argv[1], "rb"))))'
    const plist = JSON.parse(exec('python3', ['-c', read, file]))
    expect(plist).toMatchObject({Label: name, RunAtLoad: true, KeepAlive: true, MaterializeDatalessFiles: true})
    expect(plist.ProgramArguments).toEqual([process.execPath, binPath, 'watch', world.path(AWKWARD), '--labels=main'])
    const {HOME, PATH, XDG_STATE_HOME} = user.env
    expect(plist.EnvironmentVariables).toEqual({HOME, PATH, XDG_STATE_HOME})
    expect((await user.exits(3, ['service', 'status', AWKWARD])).stdout).toContain('is not running')
    await user.ok(['service', 'uninstall', AWKWARD])
    expect(fs.existsSync(file)).toBe(false)
  })
})

test('install refuses until the keys are on this machine, whatever the shell holds', async () => {
  const {world, user, calls} = setUp('linux')
  world.config({
    cloud: {...scheduled, destination: {type: 'b2', bucket: 'test-bucket', endpoint: 'http://127.0.0.1:9'}},
    stick: {...scheduled, destination: {type: 'folder', path: 'vault', encrypt: true}},
  })
  const {stderr} = await user.exits(1, ['service', 'install'], {env: SECRETS})
  expect(stderr).toMatch(/cloud: .* lacks a saved B2 key and the vault's key/)
  expect(stderr).toMatch(/stick: .* lacks the vault's key/)
  expect([calls(), user.has('.config')]).toEqual([[], false])
  await user.ok(['key', 'init', 'refresh.yml', '--labels', 'stick', '--no-passphrase'])
  await user.ok(['service', 'install', '--labels', 'stick'])
})
