// The one glob syntax: `*`, `**`, `?`, `[a-z]`, `{a,b}`, and a backslash before punctuation. All else is plain text.
import picomatch from 'picomatch'

type Matcher = (text: string) => boolean

const GLOB_SYNTAX = /[*?[{\\]/
/** An escape, or a character that picomatch would hand to the regular expression as syntax. */
const MEANT_AS_TEXT = /\\[ -/:-@[-`{-~]|[\\()|"+]/g
const ONE_CHARACTER = String.raw`(?:[\ud800-\udbff][\udc00-\udfff]|[^/\ud800-\udbff])`

/** As a regular expression escape, which picomatch passes through. */
function spelled(text: string): string {
  return `\\x${text.charCodeAt(text.length - 1).toString(16)}`
}

function withoutLoneBraces(glob: string): string {
  const characters = [...glob]
  const open: number[] = []
  for (const [at, character] of characters.entries()) {
    if (character === '{') open.push(at)
    else if (character === '}' && open.pop() === undefined) characters[at] = spelled('}')
  }
  for (const at of open) characters[at] = spelled('{')
  return characters.join('')
}

const OPTIONS = {
  dot: true,
  nonegate: true,
  noextglob: true,
  posix: true,
  windows: false,
  fastpaths: false,
  strictSlashes: true,
  // Left to itself, picomatch reads `{1..10}` as `[1-10]`.
  expandRange: (from: string, to: string): string => `\\{${from}\\.\\.${to}\\}`,
}

function regexOf(glob: string): RegExp {
  const {source} = picomatch.makeRe(withoutLoneBraces(glob.replace(MEANT_AS_TEXT, spelled)), OPTIONS)
  return new RegExp(source.replace(/\[\^\/\](?!\*)/g, ONE_CHARACTER), 's')
}

/** macOS often stores `é` as two code points, where a keyboard types one. */
function composed(text: string): string {
  return text.normalize()
}

function matcherOf(globs: readonly string[], suffixOf: (glob: string) => string | undefined): Matcher {
  // Every glob also matches its own text, so that a name such as `[id].tsx` can be given as it is.
  const literals = new Set(globs.map(composed))
  const suffixes: string[] = []
  const regexes: RegExp[] = []
  for (const glob of literals) {
    const suffix = suffixOf(glob)
    if (suffix !== undefined) suffixes.push(suffix)
    else if (GLOB_SYNTAX.test(glob)) regexes.push(regexOf(glob))
  }
  return (given) => {
    const text = composed(given)
    if (literals.has(text)) return true
    for (const suffix of suffixes) if (text.endsWith(suffix)) return true
    for (const regex of regexes) if (regex.test(text)) return true
    return false
  }
}

/** Whether any of the globs matches the whole of a relative path. `a/**` is all that is inside `a`, without `a`. */
export function pathMatcher(globs: readonly string[]): (relativePath: string) => boolean {
  return matcherOf(
    globs.map((glob) => glob.replace(/^(\.\/)+/, '')),
    () => undefined,
  )
}

/** Whether any of the globs matches a base name. */
export function nameMatcher(globs: readonly string[]): (name: string) => boolean {
  return matcherOf(globs, (glob) => (glob[0] === '*' && !GLOB_SYNTAX.test(glob.slice(1)) ? glob.slice(1) : undefined))
}
