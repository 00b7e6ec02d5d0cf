// One passphrase can reach us as different bytes, from another keyboard or by way of a notes program.
import {causeOf, mended} from '../../../system/slips.js'

export interface Spelling {
  passphrase: string
  /** Continues "the passphrase fits ...". Absent for the one that was typed. */
  how?: string
}

/** Unlike a path, a passphrase has no syntax: its backslashes, commas and straight quotes are its own. */
const oddPartsOf = (passphrase: string): string => passphrase.replace(/[!-~]/g, 'x')

function plain(passphrase: string): string {
  return passphrase.replace(/[^ -~]/gu, (odd) => mended(`x${odd}x`).text.slice(1, -1)).trim()
}

/** What a word processor, or a phone's keyboard, makes of plain punctuation. */
function typeset(passphrase: string): string {
  return passphrase
    .replace(/(?<=^|\s)['"]/g, (quote) => (quote === '"' ? '“' : '‘'))
    .replace(/['"]/g, (quote) => (quote === '"' ? '”' : '’'))
    .replaceAll('...', '…')
    .replaceAll('--', '—')
    .replaceAll(' - ', ' – ')
}

/** As it was typed first. Each try costs a second, and an ordinary passphrase has only that one spelling. */
export function spellingsOf(typed: string): Spelling[] {
  const accents = 'with the other Unicode spelling of its accents'
  const straight = 'with plain quotes, dashes and spaces'
  const curly = 'with curly quotes and typographic dashes'
  const unquoted = plain(typed).replace(/^(["'`])(.+)\1$/s, '$2')
  const all: Spelling[] = [
    {passphrase: typed},
    {passphrase: typed.trim(), how: 'without the space or line break at its start or end'},
    {passphrase: typed.trim().normalize('NFC'), how: accents},
    {passphrase: typed.trim().normalize('NFD'), how: accents},
    {passphrase: plain(typed), how: straight},
    {passphrase: plain(typed).normalize('NFC'), how: straight},
    {passphrase: plain(typed.replace(/[–—]/g, '--')), how: straight},
    {passphrase: unquoted, how: 'without the quotes around it'},
    {passphrase: typeset(typed), how: curly},
    {passphrase: typeset(typed.trim()), how: curly},
    {passphrase: typeset(unquoted), how: `${curly}, and without the quotes around it`},
  ]
  return all.filter(
    ({passphrase}, index) =>
      index === 0 || (passphrase !== '' && all.findIndex((other) => other.passphrase === passphrase) === index),
  )
}

/** What in a passphrase would be hard to type the same way again, if anything. It never quotes the passphrase. */
export function oddityOf(passphrase: string): string | undefined {
  const {slips} = mended(oddPartsOf(passphrase))
  return slips.length > 0 ? causeOf(slips) : undefined
}
