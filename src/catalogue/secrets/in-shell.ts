// Passwords as a shell is given them: in a variable, or on a command line.

const PLACEHOLDER =
  /example|your|xxxx|\*\*\*|\.\.\.|changeme|placeholder|redacted|^%|^(my|test)?[_-]?(pass(w(or)?d)?|pwd|token|secret)\d*$/i

export const looksMadeByChance = (value: string): boolean =>
  /\d/.test(value) && /[a-z]/i.test(value) && !PLACEHOLDER.test(value)

/** One word of a shell, which may be quoted. */
const WORD = `(?:'(?<single>[^'\\n]{1,500})'|"(?<double>[^"\\n]{1,500})"|(?<bare>[^\\s'"\`;|&()<>\\\\]{1,500}))`
/** The other arguments of one command, which may go on over several lines. */
const ARGUMENTS = '(?:[^\\n|;&]|(?<=\\\\)\\n){0,300}?[ \\t]'

/** These name nothing but a secret. */
const SURE_NAME =
  /(pass_?phrase|passw(or)?d|mnemonic|(seed|recovery)_?(phrase|words)|secret|token|_pass|^sshpass|^mysql_pwd)$/i
/** These also name key bindings, key files, public keys and desktop sessions. */
const LOOSE_NAME = /^(?!.*(pub|gpg|pgp|signing)).*(^|_)(key|pwd?|auth|credentials?|session(_\w+)?)$/i
const NAME_END = 'phrase|passw(?:or)?d|mnemonic|words|secret|token|pass|key|pwd?|auth|credentials?|session\\w{0,40}'

/** It looks back for the start of the name only once its end is found, which keeps the search quick. */
const VARIABLE = new RegExp(
  `(?:${NAME_END})(?:(?<=(?<name>\\w{1,80}))(?:=|["']?[ \\t]{0,9}[=:][ \\t]{0,9}(?=["']))|(?<=\\bset(?:env)? (?:-[\\w-]{1,12} ){0,4}(?<set>\\w{1,80})) )${WORD}`,
  'gi',
)

const OPTION = new RegExp(
  `(?:${[
    `\\b(?:mysql|mariadb)[a-z-]{0,12}(?= )${ARGUMENTS}-p(?!\\d+:\\d)`,
    '\\bsshpass -p ?',
    `\\b(?:docker|podman|helm registry|az) login(?= )${ARGUMENTS}-p ?`,
    `\\bredis-cli(?= )${ARGUMENTS}-a `,
    ' --(?:[a-z]{1,12}-)?(?<!no-|ask-)(?:password|passwd|passphrase|token|api-key)[= ]',
    ' -pass(?:in|out)? pass:',
  ].join('|')})${WORD}`,
  'g',
)
const USER_OPTION = new RegExp(
  `\\bcurl(?= )${ARGUMENTS}(?:-[a-zA-Z]{0,6}u ?|--(?:proxy-)?user[= ])["']?[^\\s:"']{0,80}["']?:["']?(?<bare>[^\\s"'\`;|)]{1,200})`,
  'g',
)

/** A reference to a secret that is kept elsewhere, an option, a switch or a prompt. */
const NO_SECRET = /^([$`<~/%{[\s-]|\.\.?\/|\\\$|op:\/\/)|^(true|false|none|null|.{0,3})$|[:?] ?$|\$[({]/i

/** Stricter than `looksMadeByChance`, which `id_ed25519` and `ctrl-f12` would pass. */
function looksGenerated(value: string): boolean {
  if (!/^[\w+/=-]{8,}$/.test(value) || (value.startsWith('/') && !value.endsWith('='))) return false
  const turns = value.match(/[a-z](?=\d)|\d(?=[a-z])/gi)?.length ?? 0
  return !PLACEHOLDER.test(value) && (turns >= 3 || (value.length >= 20 && value.endsWith('=')))
}

const wordOf = ({groups = {}}: RegExpExecArray): string => groups.single ?? groups.double ?? groups.bare ?? ''

function isInComment({input, index}: RegExpExecArray): boolean {
  return /(^|\n)[ \t]*#[^\n]*$/.test(input.slice(Math.max(0, index - 200), index))
}

/** Where a text is read: by a shell or as settings, by a compiler, or by a person. */
export type Reader = 'shell' | 'compiler' | 'person'

function isSecretVariable(match: RegExpExecArray, reader: Reader): boolean {
  const {name = match.groups?.set ?? '', bare} = match.groups ?? {}
  const value = wordOf(match)
  const isExported = name === name.toUpperCase()
  if (reader === 'compiler' ? bare !== undefined || !isExported : reader === 'person' && !isExported) return false
  if (!SURE_NAME.test(name)) return LOOSE_NAME.test(name) && looksGenerated(value)
  if (NO_SECRET.test(value)) return false
  if (reader === 'shell') return isExported || value.includes(' ') || looksMadeByChance(value)
  return /phrase|mnemonic|words/i.test(name) ? !PLACEHOLDER.test(value) : looksGenerated(value)
}

function isSecretOption(match: RegExpExecArray, reader: Reader): boolean {
  const value = wordOf(match)
  if (NO_SECRET.test(value) || PLACEHOLDER.test(value) || /^[A-Z_]+$/.test(value)) return false
  // In prose, the word after an option is just the next word.
  return (reader === 'shell' && !isInComment(match)) || looksMadeByChance(value)
}

export function holdsShellSecret(text: string, reader: Reader): boolean {
  for (const match of text.matchAll(VARIABLE)) if (isSecretVariable(match, reader)) return true
  for (const pattern of [OPTION, USER_OPTION])
    for (const match of text.matchAll(pattern)) if (isSecretOption(match, reader)) return true
  return false
}
