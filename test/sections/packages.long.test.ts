import {dirname} from 'node:path'
import {describe, expect, test} from 'vitest'
import {findProgram} from '../../src/system/programs.js'
import {exec, needsPrograms} from '../support/needs.js'
import {adviceOf, setUp} from '../support/packages.js'

describe('with the real programs', () => {
  test('apt lists what was installed by hand, and none of it is missing on the same system', async (context) => {
    needsPrograms(context, 'apt-mark')
    const {world, old, fresh} = setUp(['apt'])
    await old.ok(['backup', '-p'])
    const manual = exec('apt-mark', ['showmanual']).trim().split('\n')
    expect(world.read('backup/packages/apt.txt').trim().split('\n')).toEqual(manual.sort())
    expect(await adviceOf(fresh)).toEqual({})
  })

  test('npm lists global packages, and a prefix with none lacks them', async (context) => {
    needsPrograms(context, 'npm', 'tar')
    const {world, old, fresh} = setUp(['npm'])
    world.write({
      'package/package.json': '{"name": "@scope/tool", "version": "1.0.0"}',
      'linked/package.json': '{"name": "linked", "version": "1.0.0"}',
    })
    exec('tar', ['-czf', 'tool.tgz', 'package'], {cwd: world.root})
    for (const machine of [old, fresh]) machine.env.npm_config_prefix = machine.path('prefix')
    const offline = ['--offline', '--no-audit', '--no-update-notifier']
    exec('npm', ['install', '--global', ...offline, './tool.tgz', './linked'], {cwd: world.root, env: old.env})
    await old.ok(['backup'])
    expect(world.read('backup/packages/npm.txt')).toBe('# linked is linked to a folder\n@scope/tool\n')
    expect(await adviceOf(fresh)).toEqual({npm: ['npm install --global @scope/tool']})
    expect(fresh.tree()).toEqual({})
  })

  test('cargo lists crates by where they came from', async (context) => {
    needsPrograms(context, 'cargo')
    const {world, old, fresh} = setUp(['cargo'])
    // Cargo's own record of what it installed, so that nothing has to be fetched or compiled.
    const installed = [
      '"ripgrep 14.1.0 (registry+https://github.com/rust-lang/crates.io-index)" = ["rg"]',
      `"tool 0.1.0 (git+https://example.invalid/tool?branch=next#${'a'.repeat(40)})" = ["tool"]`,
      '"mine 0.2.0 (path+file:///src/mine)" = ["mine"]',
    ]
    old.write({'.cargo/.crates.toml': `[v1]\n${installed.join('\n')}\n`})
    fresh.write({'.cargo/.crates.toml': `[v1]\n${installed[0]}\n`})
    const env = {RUSTUP_HOME: process.env.RUSTUP_HOME ?? `${dirname(findProgram('cargo'))}/../../.rustup`}
    await old.ok(['backup'], {env: {...env, CARGO_HOME: old.path('.cargo')}})
    expect(world.read('backup/packages/cargo.txt')).toBe(
      '# mine was installed from /src/mine\nripgrep\ntool --git https://example.invalid/tool\n',
    )
    expect(await adviceOf(fresh, {env: {...env, CARGO_HOME: fresh.path('.cargo')}})).toEqual({
      cargo: ['cargo install tool --git https://example.invalid/tool'],
    })
  })
})
