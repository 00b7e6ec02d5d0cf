// How each package manager is asked what it has installed, and told to install it again.

import {devNull} from 'node:os'
import {withoutCredentials} from '../../catalogue/secrets/in-text.js'
import type {PackageManagerName} from '../../config/types.js'
import {shellWord} from '../../system/shell-words.js'

export interface Manager {
  program: string
  /** Must not need the network. */
  args: string[]
  env?: Record<string, string>
  /** Folders that it makes as soon as it is asked anything: the variable that moves each, and its usual place. */
  makes?: Record<string, string>
  /** For a manager that lists only what was asked for: the arguments that list its dependencies too. */
  everything?: {program: string; args: string[]}
  /** The lines of `packages/<name>.txt`, from the program's output. Throws if that makes no sense. */
  parse(output: string): string[]
  /** Whether a run that exited with an error still gave the whole list. */
  forgives?(stdout: string): boolean
  /** A line that may be suggested to a shell. None starts with `-`. */
  line: RegExp
  /** What stands for a line when two machines are compared; the line itself by default. */
  nameOf?(line: string): string
  commands(lines: readonly string[]): string[]
}

export function linesOf(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('#'))
}

const sorted = (lines: readonly string[]): string[] => [...new Set(lines)].sort()
const sortedLines = (output: string): string[] => sorted(linesOf(output))
const words = (line: string): string => line.split(' ').map(shellWord).join(' ')
const firstWord = (line: string): string => line.split(' ')[0] as string

const allAtOnce =
  (command: string): Manager['commands'] =>
  (lines) => [`${command} ${lines.map(shellWord).join(' ')}`]

const oneByOne =
  (command: string): Manager['commands'] =>
  (lines) =>
    lines.map((line) => `${command} ${words(line)}`)

const SYSTEM_PACKAGE = /^\w[\w.+@:-]*$/
const BREW_LINE = /^(tap|brew|cask|mas|vscode|go|cargo|uv|npm|flatpak|whalebrew) "([^"\\]+)"(?:,.*)?$/

/** A Brewfile is a Ruby program, so one from a backup is never given to brew: only the names in it are. */
function brewCommands(lines: readonly string[]): string[] {
  const matches = lines.map((line) => BREW_LINE.exec(line) ?? [])
  const namesOf = (kind: string): string[] => matches.flatMap((match) => (match[1] === kind ? (match[2] ?? []) : []))
  const together = (command: string, names: string[]): string[] => (names.length > 0 ? allAtOnce(command)(names) : [])
  const urlOf = (tap: string): string => {
    const url = lines.map((line) => /^tap "([^"]+)", "(\w[^"\\]*)"/.exec(line)).find((match) => match?.[1] === tap)?.[2]
    return url ? ` ${shellWord(url)}` : ''
  }
  const appIds = lines.flatMap((line) => /^mas .*, id: (\d+)$/.exec(line)?.[1] ?? [])
  return [
    ...namesOf('tap').map((tap) => `brew tap ${shellWord(tap)}${urlOf(tap)}`),
    ...together('brew install', namesOf('brew')),
    ...together('brew install --cask', namesOf('cask')),
    ...together('mas install', appIds),
    ...namesOf('vscode').map((name) => `code --install-extension ${shellWord(name)}`),
    ...namesOf('go').map((name) => `go install ${shellWord(`${name}@latest`)}`),
    ...together('cargo install', namesOf('cargo')),
    ...together('npm install --global', namesOf('npm')),
    ...together('flatpak install', namesOf('flatpak')),
    ...namesOf('uv').map((name) => `uv tool install ${shellWord(name)}`),
    ...namesOf('whalebrew').map((name) => `whalebrew install ${shellWord(name)}`),
  ]
}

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

interface PipxListing {
  venvs: Record<string, {metadata: {main_package: {package: string; package_or_url?: string}}}>
}

function parsePipx(output: string): string[] {
  const packages = Object.values((JSON.parse(output) as PipxListing).venvs).map(({metadata}) => metadata.main_package)
  return sorted(
    packages.map(({package: name, package_or_url: source = name}) =>
      source.startsWith('/') ? `# ${name} was installed from ${source}` : withoutCredentials(source),
    ),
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

export const MANAGERS: Record<PackageManagerName, Manager> = {
  brew: {
    program: 'brew',
    args: ['bundle', 'dump', '--file=-'],
    env: {HOMEBREW_NO_AUTO_UPDATE: '1', HOMEBREW_NO_ANALYTICS: '1', HOMEBREW_NO_ENV_HINTS: '1'},
    parse: (output) =>
      linesOf(output).map((line) => line.replace(/"[^"]*"/g, (text) => `"${withoutCredentials(text.slice(1, -1))}"`)),
    line: new RegExp(`(?!\\w+ "-)${BREW_LINE.source}`),
    nameOf: (line) => BREW_LINE.exec(line)?.slice(1, 3).join(' ') ?? line,
    commands: brewCommands,
  },
  apt: {
    program: 'apt-mark',
    args: ['showmanual'],
    everything: {program: 'apt-mark', args: ['showauto']},
    parse: sortedLines,
    // To apt, a trailing `-` means "remove".
    line: /^[a-z0-9][a-z0-9.+:-]*(?<!-)$/,
    commands: allAtOnce('sudo apt-get install'),
  },
  dnf: {
    program: 'dnf',
    args: ['--quiet', '--disablerepo=*', 'repoquery', '--userinstalled', '--queryformat', '%{name}\\n'],
    everything: {program: 'rpm', args: ['--query', '--all', '--queryformat', '%{name}\\n']},
    parse: sortedLines,
    line: SYSTEM_PACKAGE,
    commands: allAtOnce('sudo dnf install'),
  },
  pacman: {
    program: 'pacman',
    args: ['-Qqe'],
    everything: {program: 'pacman', args: ['-Qq']},
    parse: sortedLines,
    line: SYSTEM_PACKAGE,
    commands: allAtOnce('sudo pacman -S --needed'),
  },
  flatpak: {
    program: 'flatpak',
    args: ['list', '--app', '--columns=origin,application'],
    parse: (output) => sortedLines(output.replace(/[ \t]+/g, ' ')).filter((line) => line !== 'Origin Application ID'),
    line: /^\w[\w.-]* \w[\w.-]*$/,
    nameOf: (line) => line.split(' ').at(-1) as string,
    commands: oneByOne('flatpak install'),
  },
  snap: {
    program: 'snap',
    args: ['list'],
    parse: parseSnaps,
    line: /^\w[\w-]*( --channel=\w[\w./-]*)?( --classic)?$/,
    nameOf: firstWord,
    commands: oneByOne('sudo snap install'),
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
    line: /^(@\w[\w.-]*\/)?\w[\w.-]*$/,
    commands: allAtOnce('npm install --global'),
  },
  pipx: {
    program: 'pipx',
    args: ['list', '--json'],
    parse: parsePipx,
    line: /^\w[\x20-\x7e]*$/,
    commands: (lines) => lines.map((line) => `pipx install ${shellWord(line)}`),
  },
  cargo: {
    program: 'cargo',
    args: ['install', '--list', '--color=never'],
    env: {RUSTUP_AUTO_INSTALL: '0'},
    makes: {RUSTUP_HOME: '~/.rustup', CARGO_HOME: '~/.cargo'},
    parse: parseCrates,
    line: /^\w[\w-]*( --git (https?|ssh|git):\/\/\S+)?$/,
    nameOf: firstWord,
    commands: oneByOne('cargo install'),
  },
  vscode: {
    program: 'code',
    args: ['--list-extensions'],
    // Over a remote connection, the list comes under a heading.
    parse: (output) => sortedLines(output.toLowerCase()).filter((line) => !line.includes(' ')),
    line: /^\w[\w-]*\.\w[\w.-]*$/,
    commands: oneByOne('code --install-extension'),
  },
}
