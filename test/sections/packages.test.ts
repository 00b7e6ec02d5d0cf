import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {captureList} from '../../src/sections/packages/capture.js'
import {MANAGERS} from '../../src/sections/packages/managers.js'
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
