// How each package manager is asked what it has installed, and what its list means.

import fs from 'node:fs'
import {devNull} from 'node:os'
import {join} from 'node:path'
import {withoutCredentials} from '../../catalogue/secrets/in-text.js'
import type {PackageManagerName} from '../../config/types.js'
import {ifAble} from '../../system/errors.js'
import {withoutTilde} from '../../system/paths.js'
import {findProgram} from '../../system/programs.js'
import {brewNameOf, brewRecipeOf, parseBrewfile, untrustedFormulae} from './brewfile.js'
import {extensionsIn} from './editors.js'
import {type Answer, type Inquiry, linesOf, sorted} from './list.js'
import {brokenEnvironments, parsePipx, pipxKeyOf} from './pipx.js'
import {type Recipe, TOOLS, type Tool} from './recipes.js'

export interface Manager {
  program: string
  /** Must not need the network. */
  args: string[]
  env?: Record<string, string>
  /** Folders that it makes as soon as it is asked anything: the variable that moves each, and its usual places. */
  makes?: Record<string, string[]>
  /** It opens /dev/stdout by name, which Linux refuses when that is a socket, as Node's pipes are. */
  reopensOutput?: true
  /** The list, where it is better had without the program. */
  onDisk?(): string[] | undefined
  /** For a manager that lists only what was asked for: the arguments that list its dependencies too. */
  everything?: {program: string; args: string[]}
  /** The lines of `packages/<name>.txt`, from the program's output. Throws if that makes no sense. */
  parse(output: string): string[]
  /** Whether a run that exited with an error still gave the list. */
  forgives?(stdout: string): boolean
  /** Lines for what the program leaves out of its list. */
  overlooked?(answer: Answer, inquiry: Inquiry): Promise<string[]>
  /** The names of packages that it lists, though their files are gone. */
  withoutFiles?(): string[]
  /** Undefined for a line that names no package. Nothing else of a line reaches a program. */
  recipeOf(line: string): Recipe | undefined
  /** For a package that was installed from a folder or file, at this absolute path. */
  recipeAt?(path: string): Recipe
  /** What a line's package is called; the line itself by default. */
  nameOf?(line: string): string
  /** What stands for that name when two machines are compared. */
  keyOf?(name: string): string
}

const sortedLines = (output: string): string[] => sorted(linesOf(output))
const firstWord = (line: string): string => line.split(' ')[0] as string

/** For lines that are their operands. No pattern lets one start with `-`, but for the options that it spells out. */
const matching =
  (pattern: RegExp, tool: Tool): Manager['recipeOf'] =>
  (line) =>
    pattern.test(line) ? {tool, operands: line.split(' ')} : undefined

const SYSTEM_PACKAGE = /^\w[\w.+@:-]*$/

/** `snap list` has the columns Name, Version, Rev, Tracking, Publisher and Notes. */
function parseSnaps(output: string): string[] {
  const snaps = linesOf(output)
    .slice(1)
    .flatMap((row) => {
      const [name = '', , , tracking = '', , notes = ''] = row.split(/\s+/)
      const marks = notes.split(',')
      if (['base', 'core', 'snapd', 'gadget', 'kernel'].some((mark) => marks.includes(mark))) return []
      // A channel that is cut short, or is the default, is left out.
      const channel = /^\w[\w./-]*$/.test(tracking) && tracking !== 'latest/stable' ? ` --channel=${tracking}` : ''
      return `${name}${channel}${marks.includes('classic') ? ' --classic' : ''}`
    })
  return sorted(snaps)
}

interface NpmListing {
  dependencies?: Record<string, {resolved?: string}>
}

function parseNpm(output: string): string[] {
  const packages = Object.entries((JSON.parse(output) as NpmListing).dependencies ?? {})
  // npm and corepack come with Node. A linked folder's name could be a stranger's package in the registry.
  return sorted(
    packages
      .filter(([name]) => name !== 'npm' && name !== 'corepack')
      .map(([name, {resolved}]) => (resolved?.startsWith('file:') ? `# ${name} is linked to a folder` : name)),
  )
}

/** `cargo install --list` gives "name v1.2.3:" or "name v1.2.3 (source):", then the programs, indented. */
function parseCrates(output: string): string[] {
  const crates = [...output.matchAll(/^(\S+) v\S+?(?: \((.*)\))?:$/gm)].map(([, name = '', source]) => {
    if (source === undefined) return name
    const url = /^((?:https?|ssh|git):\/\/[^\s?#]+)\S*#\w+$/.exec(source)?.[1]
    return url
      ? `${name} --git ${withoutCredentials(url)}`
      : `# ${name} was installed from ${withoutCredentials(source)}`
  })
  return sorted(crates)
}

/** A backup of a whole home brings cargo's records, but not the programs, which can be made again. */
function cratesWithoutPrograms(): string[] {
  const root = process.env.CARGO_INSTALL_ROOT || process.env.CARGO_HOME || withoutTilde('~/.cargo')
  const read = (): string[] => {
    const {installs} = JSON.parse(fs.readFileSync(join(root, '.crates2.json'), 'utf8')) as {
      installs: Record<string, {bins: string[]}>
    }
    const isGone = (program: string): boolean => !fs.existsSync(join(root, 'bin', program))
    return Object.entries(installs).flatMap(([id, {bins}]) => (bins.some(isGone) ? firstWord(id) : []))
  }
  return ifAble(read) ?? []
}

function editor(tool: Tool, onDisk: Manager['onDisk']): Manager {
  return {
    program: tool.program,
    args: ['--list-extensions'],
    onDisk,
    // Over a remote connection, the list comes under a heading.
    parse: (output) => sortedLines(output.toLowerCase()).filter((line) => !line.includes(' ')),
    recipeOf: matching(/^\w[\w-]*\.\w[\w.-]*$/, tool),
  }
}

export const MANAGERS: Record<PackageManagerName, Manager> = {
  brew: {
    program: 'brew',
    args: ['bundle', 'dump', '--file=-'],
    env: {HOMEBREW_NO_AUTO_UPDATE: '1', HOMEBREW_NO_ANALYTICS: '1', HOMEBREW_NO_ENV_HINTS: '1'},
    reopensOutput: true,
    parse: parseBrewfile,
    overlooked: untrustedFormulae,
    recipeOf: brewRecipeOf,
    nameOf: brewNameOf,
  },
  apt: {
    program: 'apt-mark',
    args: ['showmanual'],
    everything: {program: 'apt-mark', args: ['showauto']},
    parse: sortedLines,
    // To apt, a trailing `-` means "remove".
    recipeOf: matching(/^[a-z0-9][a-z0-9.+:-]*(?<!-)$/, TOOLS.apt),
  },
  dnf: {
    program: 'dnf',
    args: ['--quiet', '--disablerepo=*', 'repoquery', '--userinstalled', '--queryformat', '%{name}\\n'],
    everything: {program: 'rpm', args: ['--query', '--all', '--queryformat', '%{name}\\n']},
    parse: sortedLines,
    recipeOf: matching(SYSTEM_PACKAGE, TOOLS.dnf),
  },
  pacman: {
    program: 'pacman',
    args: ['-Qqe'],
    everything: {program: 'pacman', args: ['-Qq']},
    parse: sortedLines,
    recipeOf: matching(SYSTEM_PACKAGE, TOOLS.pacman),
  },
  flatpak: {
    program: 'flatpak',
    args: ['list', '--app', '--columns=origin,application'],
    makes: {FLATPAK_USER_DIR: ['$DATA/flatpak']},
    parse: (output) => sortedLines(output.replace(/[ \t]+/g, ' ')).filter((line) => line !== 'Origin Application ID'),
    recipeOf: matching(/^\w[\w.-]* \w[\w.-]*$/, TOOLS.flatpak),
    nameOf: (line) => line.split(' ').at(-1) as string,
  },
  snap: {
    program: 'snap',
    args: ['list'],
    parse: parseSnaps,
    recipeOf: matching(/^\w[\w-]*( --channel=\w[\w./-]*)?( --classic)?$/, TOOLS.snap),
    nameOf: firstWord,
  },
  npm: {
    program: 'npm',
    args: [
      'ls',
      '--global',
      '--depth=0',
      '--json',
      '--offline',
      '--no-update-notifier',
      '--logs-max=0',
      `--cache=${devNull}`,
    ],
    parse: parseNpm,
    // ENOENT: nothing was ever installed under this prefix. ELSPROBLEMS: a package's own dependencies are amiss.
    forgives: (stdout) => /"code": "(ENOENT|ELSPROBLEMS)"/.test(stdout),
    recipeOf: matching(/^(@\w[\w.-]*\/)?\w[\w.-]*$/, TOOLS.npm),
  },
  pipx: {
    program: 'pipx',
    args: ['list', '--json'],
    makes: {
      PIPX_HOME: ['.local/pipx', '$DATA/pipx', '$MAC/pipx'],
      PIPX_BIN_DIR: ['.local/bin'],
      PIPX_MAN_DIR: ['.local/share/man'],
    },
    parse: parsePipx,
    forgives: (stdout) => stdout.includes('"venvs"'),
    overlooked: brokenEnvironments,
    recipeOf: (line) => (/^\w[\x20-\x7e]*$/.test(line) ? {tool: TOOLS.pipx, operands: [line]} : undefined),
    recipeAt: (path) => ({tool: TOOLS.pipx, operands: [path]}),
    keyOf: pipxKeyOf,
  },
  cargo: {
    program: 'cargo',
    args: ['install', '--list', '--color=never'],
    env: {RUSTUP_AUTO_INSTALL: '0'},
    makes: {RUSTUP_HOME: ['.rustup'], CARGO_HOME: ['.cargo']},
    parse: parseCrates,
    withoutFiles: cratesWithoutPrograms,
    recipeAt: (path) => ({tool: TOOLS.cargo, operands: ['--path', path]}),
    recipeOf: matching(/^\w[\w-]*( --git (https?|ssh|git):\/\/\S+)?$/, TOOLS.cargo),
    nameOf: firstWord,
  },
  vscode: editor(TOOLS.vscode, () => (findProgram('code') ? undefined : extensionsIn('~/.vscode/extensions'))),
  // The `cursor` on a PATH may be the launcher of the window, or of the agent.
  cursor: editor(TOOLS.cursor, () => extensionsIn('~/.cursor/extensions')),
}
