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

/** An absolute path as a word for a command that we suggest: short, with `~` left for the shell to expand. */
export function shellPath(path: string): string {
  const belowHome = pathBelow('~', withTilde(path))
  if (belowHome === undefined) return shellWord(path)
  return belowHome === '' ? '~' : `~/${shellWord(belowHome)}`
}
