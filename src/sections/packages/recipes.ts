// The commands that install a package. Programs and options are fixed here; a backup supplies only operands.

import {shellWord} from '../../system/shell-words.js'

export interface Tool {
  program: string
  args: string[]
  /** What `--install` adds, since it has asked already. */
  unattended?: string[]
  /** A call that must come first on a new machine. */
  prepare?: string[]
  needsRoot?: true
  /** One call can install several packages. */
  takesSeveral?: true
}

export interface Recipe {
  tool: Tool
  operands: string[]
}

/** In the order in which those of one list run. */
export const TOOLS = {
  tap: {program: 'brew', args: ['tap']},
  brew: {program: 'brew', args: ['install'], takesSeveral: true},
  cask: {program: 'brew', args: ['install', '--cask'], takesSeveral: true},
  mas: {program: 'mas', args: ['install'], takesSeveral: true},
  apt: {
    program: 'apt-get',
    args: ['install'],
    // Otherwise apt takes a dead name with a dot or a plus for a pattern, and installs all that matches.
    unattended: ['--yes', '--no-remove', '-oAPT::Cmd::Pattern-Only=true'],
    prepare: ['update'],
    needsRoot: true,
    takesSeveral: true,
  },
  dnf: {program: 'dnf', args: ['install'], unattended: ['--assumeyes'], needsRoot: true, takesSeveral: true},
  pacman: {
    program: 'pacman',
    args: ['-S', '--needed'],
    unattended: ['--noconfirm'],
    needsRoot: true,
    takesSeveral: true,
  },
  snap: {program: 'snap', args: ['install'], needsRoot: true},
  vscode: {program: 'code', args: ['--install-extension']},
  cursor: {program: 'cursor', args: ['--install-extension']},
  go: {program: 'go', args: ['install']},
  cargo: {program: 'cargo', args: ['install']},
  npm: {program: 'npm', args: ['install', '--global'], takesSeveral: true},
  flatpak: {program: 'flatpak', args: ['install'], unattended: ['--assumeyes']},
  pipx: {program: 'pipx', args: ['install']},
  uv: {program: 'uv', args: ['tool', 'install']},
  krew: {program: 'kubectl', args: ['krew', 'install']},
  whalebrew: {program: 'whalebrew', args: ['install']},
} satisfies Record<string, Tool>

const ORDER: readonly Tool[] = Object.values(TOOLS)

/** The packages of each call, in the order of the calls. */
export function inCalls<Item extends Recipe>(recipes: readonly Item[]): Item[][] {
  return ORDER.flatMap((tool) => {
    const own = recipes.filter((recipe) => recipe.tool === tool)
    return tool.takesSeveral && own.length > 0 ? [own] : own.map((recipe) => [recipe])
  })
}

export const toolOf = (call: readonly Recipe[]): Tool => (call[0] as Recipe).tool
export const operandsOf = (call: readonly Recipe[]): string[] => call.flatMap(({operands}) => operands)
export const shellLine = (words: readonly string[]): string => words.map(shellWord).join(' ')

/** Lines for a person to type into a POSIX shell. */
export function commandsFor(recipes: readonly Recipe[]): string[] {
  return inCalls(recipes).map((call) => {
    const {program, args, needsRoot} = toolOf(call)
    return shellLine([...(needsRoot ? ['sudo'] : []), program, ...args, ...operandsOf(call)])
  })
}
