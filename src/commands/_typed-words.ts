// The words of a command line that a chat window, a word processor or a pair of quotes has changed.
import {resolve} from 'node:path'
import {isThere} from '../system/disk.js'
import {UsageError} from '../system/errors.js'
import {existingPartOf} from '../system/nearest.js'
import {expandHome, pathBelow} from '../system/paths.js'
import {causeOf, mended} from '../system/slips.js'

/** Flags that name a place to write to, which is made if it is missing. */
const PLACE_FLAG = /^(--to|--zip|--output|--destination|-o)(?:=(.*))?$/s

/** A `~` or `$HOME` that the shell left alone, unless something here really has that name. */
export function withHomeExpanded(word: string): string {
  return isThere(word.split('/')[0] as string) ? word : expandHome(word)
}

export function checkNewPlace(typed: string): void {
  const path = resolve(withHomeExpanded(typed))
  const {slips} = mended(pathBelow(existingPartOf(path), path) ?? '')
  const glaring = slips.filter(({isGlaring}) => isGlaring || /^[“„‘«]/.test(typed))
  if (!glaring[0]) return
  throw new UsageError(`The path ${typed} has ${causeOf(glaring)}, so nothing was written.`, [
    glaring[0].fix,
    'If it really is to have that name, make it first.',
  ])
}

/** A flag that is not seen as one would be taken for an operand, and `--dry-run` would then be a real run. */
function checkNotAFlag(word: string, flags: readonly string[]): void {
  const {text, slips} = mended(word)
  const name = /(?:^|\s)-+([\w-]+)/.exec(text)?.[1]
  if (!slips[0] || name === undefined || !flags.includes(name) || isThere(word)) return
  if (word.startsWith(`--${name}=`) || word.startsWith(`-${name}`)) return
  throw new UsageError(`${word} is not read as a flag, because it has ${causeOf(slips)}.`, [
    `Type it again, with plain hyphens and spaces: ${name.length > 1 ? '--' : '-'}${name}`,
  ])
}

/** After `--labels a, b` the second label would be an operand: a thing to exclude, or to restore. */
function checkLabelList(list: string, next: string | undefined): void {
  if (!list.endsWith(',') || next === undefined || !/^\w[\w,-]*$/.test(next) || isThere(next)) return
  throw new UsageError(`The list of labels ends at the space before ${next}.`, [
    `Write it with no spaces: --labels ${list}${next}`,
  ])
}

/** `flags` are the command's, long and short. Gives the words as they were meant, or throws. */
export function checkedWords(argv: readonly string[], flags: readonly string[]): string[] {
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length
  return argv.map((word, at) => {
    if (at >= end) return word
    if (/[^ -~]/.test(word)) checkNotAFlag(word, flags)
    if (argv[at - 1] === '--labels' || word.startsWith('--labels='))
      checkLabelList(word.replace(/^--labels=/, ''), argv[at + 1])
    const [, flag, attached] = PLACE_FLAG.exec(word) ?? []
    const before = PLACE_FLAG.exec(argv[at - 1] ?? '')
    const place = attached ?? (before && before[2] === undefined ? word : undefined)
    if (place === undefined) return word
    checkNewPlace(place)
    return attached === undefined ? withHomeExpanded(place) : `${flag}=${withHomeExpanded(place)}`
  })
}
