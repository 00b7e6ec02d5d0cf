// A Brewfile is a Ruby program, so one from a backup is never given to brew: only the names and sources in it are.

import {withoutCredentials} from '../../catalogue/secrets/in-text.js'
import {reasonOf} from '../../system/errors.js'
import {baseName} from '../../system/paths.js'
import {type Answer, type Inquiry, linesOf} from './list.js'
import {type Recipe, TOOLS} from './recipes.js'

const KINDS = [
  'tap',
  'brew',
  'cask',
  'mas',
  'vscode',
  'go',
  'cargo',
  'uv',
  'npm',
  'flatpak',
  'krew',
  'whalebrew',
] as const
const ENTRY = new RegExp(`^(${KINDS.join('|')}) "([^"\\\\]+)"(,.*)?$`)
/** An option, or a file or address from which brew would load Ruby. */
const NO_NAME = /^[^\w@]|:\/\/|\.\.|\.(rb|json|tar\.gz)$/
const GIT_CHOICE = /\?(branch|tag|rev)=([\w./-]+)$/
const GIT_URL = /^(?:(?:https?|ssh|git):\/\/|\w[\w.-]*@)\w\S*$/
const FLATPAK_REMOTE = /^\w[\w.-]*$/

export const brewNameOf = (line: string): string => ENTRY.exec(line)?.slice(1, 3).join(' ') ?? line

export function parseBrewfile(output: string): string[] {
  const cleaned = (text: string): string =>
    withoutCredentials(text.replace(GIT_CHOICE, '')) + (GIT_CHOICE.exec(text)?.[0] ?? '')
  return linesOf(output).map((line) => line.replace(/"[^"]*"/g, (text) => `"${cleaned(text.slice(1, -1))}"`))
}

/** Homebrew 6 leaves the formulae of taps that it does not trust out of a dump, and says nothing. */
export async function untrustedFormulae({stdout}: Answer, {ask, warn}: Inquiry): Promise<string[]> {
  try {
    const [fullNames, names] = await Promise.all([
      ask(['list', '--formula', '--full-name']),
      ask(['list', '--formula']),
    ])
    const dumped = linesOf(stdout).flatMap((line) => /^brew "([^"]+)"/.exec(line)?.[1] ?? [])
    const tapped = linesOf(fullNames).filter((name) => /^[\w.-]+\/[\w.-]+\/[\w@+.-]+$/.test(name))
    // Its first releases left them out of the full names too. A short name could be a stranger's formula.
    const known = new Set([...dumped, ...linesOf(fullNames)].map(baseName))
    const tapless = linesOf(names).filter((name) => /^[\w@+.-]+$/.test(name) && !known.has(baseName(name)))
    return [
      ...tapped.filter((name) => !dumped.includes(name)).map((name) => `brew "${name}"`),
      ...tapless.map((name) => `# ${name} is from a tap that Homebrew does not trust`),
    ]
  } catch (error) {
    warn(`formulae from taps that Homebrew does not trust may be missing from this list: ${reasonOf(error)}`)
    return []
  }
}

function crateOperands(name: string, source: string): string[] | undefined {
  const [, kind, choice] = GIT_CHOICE.exec(source) ?? []
  const url = source.replace(GIT_CHOICE, '')
  return GIT_URL.test(url) ? [name, '--git', url, ...(kind ? [`--${kind}=${choice}`] : [])] : undefined
}

/** A package that came from a source of its own is never looked for in a registry, where the name may be a stranger's. */
function operandsFor(kind: (typeof KINDS)[number], name: string, options: string): string[] | undefined {
  const option = (key: string): string | undefined => new RegExp(`, ${key}: "([^"\\\\]*)"`).exec(options)?.[1]
  const source = option('source')
  if (kind === 'mas') return /, id: (\d+)$/.exec(options)?.slice(1)
  if (NO_NAME.test(name)) return undefined
  if (kind === 'cargo' && source !== undefined) return crateOperands(name, source)
  if (kind === 'uv' && (source === undefined || GIT_URL.test(source.replace(/^git\+/, '')))) {
    const extras = /, with: \[(.*?")\]/.exec(options)?.[1]?.match(/(?<=")\w[^"\\]*(?=")/g) ?? []
    const from = source ?? name
    if (source !== undefined || !options.includes('source:')) return [from, ...extras.map((extra) => `--with=${extra}`)]
  }
  if (options.includes('source:')) return undefined
  const origin = kind === 'tap' ? /^, "([^"]*)"/.exec(options)?.[1] : kind === 'flatpak' ? option('remote') : undefined
  if (origin === undefined) return [kind === 'go' ? `${name}@latest` : name]
  if (kind === 'tap') return GIT_URL.test(origin) ? [name, origin] : undefined
  return FLATPAK_REMOTE.test(origin) ? [origin, name] : undefined
}

export function brewRecipeOf(line: string): Recipe | undefined {
  const [, word, name = '', options = ''] = ENTRY.exec(line) ?? []
  const kind = KINDS.find((each) => each === word)
  const operands = kind && operandsFor(kind, name, options)
  return kind && operands && {tool: TOOLS[kind], operands}
}
