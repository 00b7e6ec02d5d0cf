// Three ways in which people keep their dotfiles, each made with the real programs, moved, compared whole and used.
import {expect, test} from 'vitest'
import {movingWorld, settle, wipeAndRestore} from '../support/moving.js'
import {exec, needsPrograms} from '../support/needs.js'
import {typeCommands} from '../support/programs.js'
import {pushedRepository, repositoryAt} from '../support/repositories.js'

const DOTFILES = {
  '.bash_profile': 'for file in ~/.{exports,aliases}; do source "$file"; done\n',
  '.zshrc':
    'source ~/.exports; source ~/.aliases; source ~/.config/shell/prompt; source ~/.framework/init.sh; source ~/.zshrc.local\n',
  '.exports': 'export PATH="$HOME/.local/bin:$PATH"\n',
  '.aliases': "alias g='git'\n",
  '.config/shell/prompt': 'PS1="> "\n',
  '.gitconfig': '[user]\n\tname = Sam\n\temail = sam@example.invalid\n[include]\n\tpath = ~/.gitconfig-work\n',
}

const HOMES = {
  copied: (old) => old.write(DOTFILES),
  stow(old) {
    const packaged = Object.entries(DOTFILES).map(([name, text]) => [`shell/${name}`, text])
    pushedRepository(old, 'dotfiles', Object.fromEntries(packaged)).commit('not pushed')
    typeCommands(old, 'cd ~/dotfiles && stow shell')
    expect(old.tree()['.config']).toBe('link dotfiles/shell/.config')
  },
  bare(old) {
    old.write(DOTFILES)
    const config = 'git --git-dir="$HOME/.cfg" --work-tree="$HOME"'
    const names = Object.keys(DOTFILES).join(' ')
    typeCommands(
      old,
      `cd; git init -q --bare .cfg; ${config} config status.showUntrackedFiles no; ${config} add ${names}; ${config} commit -qm one`,
    )
  },
}

const cases = Object.keys(HOMES).flatMap((kind) => [
  [kind, []],
  [kind, ['--lean']],
])

test.for(cases)(
  'a home of %s dotfiles moves whole with init %j, and its shells start',
  async ([kind, flags], context) => {
    needsPrograms(context, 'stow', 'zsh', 'bash')
    const {world, old} = movingWorld('stow', 'zsh', 'bash')
    HOMES[kind](old)
    pushedRepository(old, '.framework', {'init.sh': 'source ~/.framework/custom/mine.sh\n', '.gitignore': 'custom/\n'})
    pushedRepository(old, 'src/api', {'.gitignore': 'master.key\nnode_modules\n', 'package.json': '{}'}).commit('draft')
    old.write({
      '.framework/custom/mine.sh': 'mine() { echo custom; }\n',
      '.zshrc.local': `export NOTES=${old.path('Notes')}\n`,
      '.gitconfig-work': '[work]\n\tteam = api\n',
      '.local/bin/hello': {content: '#!/bin/sh\necho hello\n', mode: 0o755},
      '.ssh/': {mode: 0o700},
      '.ssh/id_ed25519': {content: 'a dummy key', mode: 0o600},
      'Notes/journal.md': 'Dear diary',
      'src/api/master.key': 'the only copy',
      'src/api/node_modules/a/index.js': '',
    })
    await old.ok(['init', '--yes', '--destination', world.path('cloud/laptop'), ...flags])
    await old.ok(['backup'])
    expect((await settle(old)).rounds).toBe(flags.length === 0 ? 0 : 2)

    const repositories = ['.framework', 'src/api', ...(kind === 'stow' ? ['dotfiles'] : [])]
    const whole = {
      times: false,
      skip: ['.zshrc.local', 'src/api/node_modules', ...repositories.map((path) => `${path}/.git`)],
    }
    const statesOf = (machine) => repositories.map((path) => repositoryAt(machine, path).state())
    const [tree, states] = [old.tree('', whole), statesOf(old)]
    const {fresh, output} = await wipeAndRestore(old, {'.zshrc': '# as installed\n'})
    expect(fresh.tree('', whole)).toEqual(tree)
    expect(statesOf(fresh)).toEqual(states)
    expect(output).toMatch(/npm (ci|install)[\s\S]*src\/api|src\/api[\s\S]*npm (ci|install)/)

    const inShell = (shell) => exec('/bin/sh', ['-c', `${shell} 2>&1`], {env: fresh.env, cwd: fresh.root})
    expect(inShell(`zsh -d -ic 'hello; mine; git config work.team; echo $NOTES'`)).toBe(
      `hello\ncustom\napi\n${fresh.path('Notes')}\n`,
    )
    expect(inShell(`bash -c 'source ~/.bash_profile; hello; alias g'`)).toBe("hello\nalias g='git'\n")
    if (kind === 'bare') expect(inShell('git --git-dir=.cfg --work-tree=. status --short')).toBe('')
    await fresh.ok(['backup'])
  },
)
