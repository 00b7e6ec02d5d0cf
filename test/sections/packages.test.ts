import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {backup} from '../../src/index.js'
import {captureList} from '../../src/sections/packages/capture.js'
import {MANAGERS} from '../../src/sections/packages/managers.js'
import {offerPackages} from '../../src/sections/packages/offer.js'
import {commandsFor} from '../../src/sections/packages/recipes.js'
import {adviceOf, printing, RESTORE, setUp} from '../support/packages.js'
import {fakeProgram, limitPrograms} from '../support/programs.js'
import {makeWorld} from '../support/world.js'

describe('with their documented output', () => {
  const pipx = (name, source) => ({metadata: {main_package: {package: name, package_or_url: source}}})
  const OUTPUT = {
    brew: 'tap "my/tools", "https://me:hunter2@example.invalid/tools"\n# A JSON tool\nbrew "jq"\nbrew "mysql@8.0", restart_service: :changed\ncask "firefox"\nmas "Some App", id: 123\n',
    dnf: 'vim-enhanced\n\ngcc-c++\n\n',
    pacman: 'base\nneovim\n',
    flatpak: 'flathub\torg.gimp.GIMP\n',
    snap: `Name    Version  Rev  Tracking       Publisher   Notes
core22  2024     1    latest/stable  canonical✓  base
go      1.22     2    1.22/stable    mwhudson    classic
vlc     3.0      3    latest/stable  videolan✓   -
`,
    pipx: JSON.stringify({venvs: {black: pipx('black', 'black[d]'), own: pipx('own', '/src/own')}}),
    code: 'GitHub.copilot\nms-python.python\n',
  }

  test('auto takes those present, and restore prints the commands for what is missing', async () => {
    const world = makeWorld()
    limitPrograms(world)
    const {old, fresh} = setUp('auto', world)
    for (const [program, output] of Object.entries(OUTPUT)) printing(world, program, output)
    fakeProgram(world, 'cargo', 'echo "error: rustup could not choose a version of cargo to run" >&2; exit 1')
    fakeProgram(world, 'cursor', 'echo "Error: No Cursor IDE installation found." >&2; exit 1')
    await old.hasBackedUp()
    const lists = ['brew', 'dnf', 'flatpak', 'pacman', 'pipx', 'snap', 'vscode'].map((name) => `${name}.txt`)
    expect(fs.readdirSync(world.path('backup/packages')).sort()).toEqual(lists)
    expect(world.read('backup/packages/brew.txt')).toContain('brew "mysql@8.0", restart_service: :changed\n')

    world.write({programs: null})
    printing(world, 'brew', 'brew "jq", link: false\n')
    printing(world, 'code', 'github.copilot\n')
    expect(await adviceOf(fresh)).toEqual({
      brew: [
        'brew tap my/tools https://example.invalid/tools',
        'brew install mysql@8.0',
        'brew install --cask firefox',
        'mas install 123',
      ],
      dnf: ['sudo dnf install gcc-c++ vim-enhanced'],
      pacman: ['sudo pacman -S --needed base neovim'],
      flatpak: ['flatpak install flathub org.gimp.GIMP'],
      snap: ["sudo snap install go '--channel=1.22/stable' --classic", 'sudo snap install vlc'],
      pipx: ["pipx install 'black[d]'"],
      vscode: ['code --install-extension ms-python.python'],
    })
    const {stdout, stderr} = await fresh.ok(RESTORE)
    expect(stdout).toContain('brew install --cask firefox')
    expect(stderr).toContain('own was installed from /src/own')

    await old.ok(['backup'])
    expect(fs.readdirSync(world.path('backup/packages')).sort()).toEqual(lists)
  })

  test('a capture that fails keeps the last list, and a listed manager must be there', async () => {
    const world = makeWorld()
    limitPrograms(world)
    const {old} = setUp(['brew'], world)
    printing(world, 'brew', 'brew "jq"\n')
    await old.hasBackedUp()
    fakeProgram(world, 'brew', 'echo \'brew "half"\'; echo "Error: Bad CPU type" >&2; exit 1')
    expect((await old.exits(3, ['backup'])).stderr).toContain('brew failed: Error: Bad CPU type')
    world.write({'programs/brew': null})
    expect((await old.exits(3, ['backup'])).stderr).toContain('brew is not installed')
    expect(world.read('backup/packages/brew.txt')).toBe('brew "jq"\n')
  })

  test('a capture that hangs is given up', async () => {
    const hanging = {...MANAGERS.brew, program: 'sleep', args: ['600']}
    await expect(captureList(hanging, {timeoutMs: 50})).rejects.toThrow('sleep gave no answer')
  })

  test('no line of a list becomes an option or a command', async () => {
    const world = makeWorld()
    limitPrograms(world)
    const {old, fresh} = setUp(['brew', 'apt'], world)
    printing(world, 'brew', 'system "reboot"\nbrew "--force"\nbrew "a;b $(c)"\n')
    printing(world, 'apt-mark', '-oAPT::Update::Pre-Invoke=x\nsudo-\njq; reboot\njq\n')
    await old.hasBackedUp()
    world.write({programs: null})
    expect(await adviceOf(fresh)).toEqual({brew: ["brew install 'a;b $(c)'"], apt: ['sudo apt-get install jq']})
  })
})

test.each([
  [
    'cargo "bat", source: "https://example.invalid/bat?tag=v1"',
    "cargo install bat --git https://example.invalid/bat '--tag=v1'",
  ],
  [
    'uv "ruff", with: ["a", "b[c]"], source: "git+https://example.invalid/ruff"',
    "uv tool install git+https://example.invalid/ruff '--with=a' '--with=b[c]'",
  ],
  ['flatpak "org.a.B", remote: "beta", url: "https://example.invalid/"', 'flatpak install beta org.a.B'],
  ['tap "my/tools", "git@example.invalid:tools.git", trusted: true', 'brew tap my/tools git@example.invalid:tools.git'],
  ['npm "@scope/tool"', 'npm install --global @scope/tool'],
  ['cargo "mine", source: "/src/mine"', undefined],
  ['uv "mine", source: "--index=x"', undefined],
  ['npm "mine", source: "https://example.invalid/"', undefined],
  ['tap "my/tools", "/src/tools"', undefined],
  ['tap "my/tools", "ext::sh -c reboot"', undefined],
  ['brew "https://example.invalid/x"', undefined],
  ['brew "home/sam/x.rb"', undefined],
  ['cask "/home/sam/x"', undefined],
])("a Brewfile's %s never becomes a stranger's package or a file to load", (line, command) => {
  const recipe = MANAGERS.brew.recipeOf(MANAGERS.brew.parse(line)[0])
  expect(recipe && commandsFor([recipe])[0]).toBe(command)
})

describe('what a manager leaves out of its list', () => {
  const machineWith = (programs) => {
    const world = makeWorld()
    limitPrograms(world)
    for (const [name, script] of Object.entries(programs)) fakeProgram(world, name, script)
    return world.machine('home')
  }
  const listOf = (machine, name) => machine.within(() => captureList(MANAGERS[name], {}))

  test('brew opens /dev/stdout by name, and dumps nothing of a tap that it does not trust', async () => {
    const brew = `case "$*" in
      *dump*) printf 'brew "jq"\\nbrew "my/tap/known"\\n' > /dev/stdout;;
      *--full-name) printf 'jq\\noniguruma\\nmy/tap/known\\nother/tap/bun\\n';;
      *) printf 'jq\\noniguruma\\nknown\\nbun\\nhidden\\n';; esac`
    expect(await listOf(machineWith({brew}), 'brew')).toEqual([
      'brew "jq"',
      'brew "my/tap/known"',
      'brew "other/tap/bun"',
      '# hidden is from a tap that Homebrew does not trust',
    ])
  })

  test('pipx exits 1 and names a broken environment only on stderr', async () => {
    const venvs = JSON.stringify({venvs: {black: {metadata: {main_package: {package: 'black'}}}}})
    const pipx = `[ "$1" = list ] && echo '${venvs}'; echo '   package old has invalid interpreter /x' >&2; exit 1`
    expect(await listOf(machineWith({pipx}), 'pipx')).toEqual([
      'black',
      '# old was broken, and its source is not known',
    ])
  })

  test('an editor that is not on the PATH is read from its folder, or asked inside its application', async () => {
    const machine = machineWith({}).write({
      '.cursor/extensions/Ms-Python.python-2024.1.0-darwin-arm64/': {},
      '.cursor/extensions/a.removed-1.0.0/': {},
      '.cursor/extensions/.obsolete': '{"a.removed-1.0.0": true}',
      '.vscode/extensions/extensions.json': '[]',
      'Applications/Visual Studio Code.app/Contents/Resources/app/bin/code': {
        content: '#!/bin/sh\necho a.b',
        mode: 0o755,
      },
    })
    expect(await listOf(machine, 'cursor')).toEqual(['ms-python.python'])
    expect(await listOf(machine, 'vscode')).toEqual(['a.b'])
  })
})

test('a listed manager that only an earlier machine had is no problem, until this one has had it too', async () => {
  const world = makeWorld()
  limitPrograms(world)
  const {old, fresh} = setUp(['brew', 'snap'], world)
  printing(world, 'brew', 'brew "jq"\n')
  printing(world, 'snap', '')
  await old.hasBackedUp()
  world.write({'programs/brew': null})
  await fresh.ok(RESTORE)
  const exitCode = async () => (await fresh.within(() => backup(world.path('refresh.yml')))).exitCode
  expect([await exitCode(), await exitCode()]).toEqual([0, 0])
  expect(world.read('backup/packages/brew.txt')).toBe('brew "jq"\n')
  printing(world, 'brew', 'brew "jq"\n')
  expect(await exitCode()).toBe(0)
  world.write({'programs/brew': null})
  expect(await exitCode()).toBe(3)
})

test("a later release's list of another manager is named, and not passed over", async () => {
  const lists = [{path: 'packages/nix.txt', from: 'nix', text: 'hello\n'}]
  expect(await offerPackages({lists, platform: process.platform, oldHomes: []}, {notify() {}})).toMatchObject({
    groups: [],
    unavailable: [{what: 'packages/nix.txt', why: 'this release does not know that package manager'}],
  })
})
