import {nameToBytes} from './names.js'
import {pathBelow, withTilde} from './paths.js'

const UNPRINTABLE_RUN = /([\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]+)/u

function printfOf(run: string): string {
  const octal = [...nameToBytes(run)].map((byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('')
  return `"$(printf '${octal}')"`
}

/** Any text as one POSIX sh word. Control characters and stray bytes are spelled out, so it is safe to display. */
export function shellWord(text: string): string {
  if (/^[\w@%+:,./-]+$/.test(text)) return text
  const quoted = text.split(UNPRINTABLE_RUN).map((part, index) => {
    if (index % 2 === 0) return part && `'${part.replaceAll("'", `'\\''`)}'`
    // Command substitution drops trailing newlines, so those stay literal, inside quotes.
    return part
      .split(/(\n+)/)
      .map((run) => (run.startsWith('\n') ? `'${run}'` : run && printfOf(run)))
      .join('')
  })
  return quoted.join('') || "''"
}

/** A path that may start with `~` as a word, in which `home` is left for the shell to expand. */
export function tildeWord(tildePath: string, home: string): string {
  const belowHome = pathBelow('~', tildePath)
  if (belowHome === undefined) return shellWord(tildePath)
  return belowHome === '' ? home : `${home}/${shellWord(belowHome)}`
}

/** An absolute path as a short word for a command that we suggest. */
export function shellPath(path: string): string {
  return tildeWord(withTilde(path), '~')
}
