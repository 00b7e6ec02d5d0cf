// Tells whether a text holds a key, token or password, without taking ordinary code and prose for one.
import {baseName} from '../../system/paths.js'
import {isKnownSetting} from '../known-paths.js'
import {holdsShellSecret, looksMadeByChance} from './in-shell.js'

export const PRIVATE_KEY = 'a private key'
export const TOKEN = 'a token or password'

const KEY_TEXT =
  /(?:^|["'\s])-----BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY(?: BLOCK)?-----(?:\r?\n|\\n)|PuTTY-User-Key-File-\d: |AGE-SECRET-KEY-1[A-Z0-9]{50}|\b[xyz]prv[1-9A-HJ-NP-Za-km-z]{107}/

/** Tokens whose issuers give them a prefix. */
const TOKEN_TEXT = new RegExp(
  `\\b(?:${[
    'gh[pousr]_[A-Za-z0-9]{30}',
    'github_pat_\\w{30}',
    'glpat-[\\w-]{20}',
    'xox[abeprs]-\\d[\\w-]{15}',
    'A[KS]IA(?![A-Z0-9]{9}EXAMPLE)[A-Z0-9]{16}\\b',
    'AIza[\\w-]{35}',
    '[sr]k_live_\\w{16}',
    'sk-(?:ant|proj)-[\\w-]{20}',
    'sk-[A-Za-z0-9]{40}',
    'npm_[A-Za-z0-9]{36}',
    'pypi-AgE[\\w-]{20}',
    'hf_[A-Za-z]{34}',
    'dop_v1_[a-f0-9]{64}',
    'hooks\\.slack\\.com/services/T\\w+/B\\w+/(?!X{8})\\w{20}',
    // A conda channel with its token.
    'https://[\\w.-]{1,80}(?:/conda)?/t/\\w{2}-[0-9a-f]{8}-',
  ].join('|')})`,
)

const SETTINGS_NAME =
  /^\.[^.]+(\.local)?$|^(config|credentials|secrets?|auth|hosts|settings|mcp)(\.(jsonc?|ya?ml|xml))?$|^(env|fish_variables|\w+rc)$|\.(env|ini|cfg|cnf|conf|properties|tfvars|toml|fish|zsh|bash|sh|gradle)$/
/** In these, a value without quotes is the name of a variable. */
const CODE_NAME =
  /\.([cm]?[jt]sx?|map|py|pyi|rb|go|rs|java|kts?|scala|groovy|gradle|swift|[ch](pp)?|cc|cs|php|lua|el|vim|exs?|dart|hs|pl|tf|nix|vue|svelte)$/

const NAME =
  'token|secret|passw(?:or)?d|passphrase|(?:api|access|secret|private|license)[_-]?key|client-key-data|[_"]auth|_pass|_pat'
/** A value that starts with `$`, a backquote, `<`, `~` or `/` refers to a secret that is kept elsewhere. */
const VALUE = `(?<quote>["']?)(?<value>[A-Za-z0-9][\\w+/=.!@#%^&*~-]{7,500})(?<next>.?)`

/** Most texts have no such name, and one search for it spares them four. */
const ANY_NAME = new RegExp(NAME, 'i')

/** The ways in which a name is given a value. */
const ASSIGNMENTS = [
  `(?:${NAME})["']?\\]?[ \\t]{0,40}(?:=>|:=|[=:])[ \\t]{0,40}`,
  // Gradle and Lisp need no sign, and neither do fish and csh.
  `(?:${NAME})[ \\t]{1,40}(?=["'])`,
  `\\bset(?:env)? (?:-[\\w-]{1,12} ){0,4}\\w{0,60}(?:${NAME}) `,
  `<(?:${NAME})>`,
].map((start) => new RegExp(start + VALUE, 'gi'))
const AUTHORIZATION = new RegExp(`authorization["']?[ \\t]?[=:][ \\t]?["']?(?:bearer|basic|token) ${VALUE}`, 'gi')

const PASSWORD_IN_URL = /:\/\/[^\s/:@"'`]{0,80}:(?<value>[^\s/@$"'`{}<>]{3,200})@[\w[]/g
const TOKEN_AS_USER = /https?:\/\/(?<value>[\w-]{20,200})@\w/g

const VERSION = /^v?\d+\.\d+\.\d/
const SHORTEST_IN_CODE = 12
const SHELL_SCRIPT = /^#!.*\b(ba|da|k|z|fi|t?c)?sh\b/
/** A shorter one would be found in any text by chance. */
const SHORTEST_PASSPHRASE = 8

/** Files are read a byte to a character, so that spelling is looked for too. */
function holdsOwnPassphrase(text: string): boolean {
  const passphrase = process.env.COMPUTER_REFRESH_PASSPHRASE ?? ''
  if (passphrase.length < SHORTEST_PASSPHRASE) return false
  return text.includes(passphrase) || text.includes(Buffer.from(passphrase).toString('latin1'))
}

function someMatch(text: string, pattern: RegExp, test: (groups: Record<string, string>) => boolean): boolean {
  for (const {groups = {}} of text.matchAll(pattern)) if (test(groups)) return true
  return false
}

/** In a settings file any value of such a name counts. Elsewhere it must also look like a secret. */
function holdsPassword(text: string, path: string): boolean {
  const isCode = CODE_NAME.test(path)
  const isSettings = SETTINGS_NAME.test(baseName(path)) || isKnownSetting(path)
  const isSecret = ({quote, value = '', next = ''}: Record<string, string>): boolean => {
    if (VERSION.test(value) || (quote ? next === ' ' && !isSettings : isCode || /[([]/.test(next))) return false
    if (isSettings) return true
    return looksMadeByChance(value) && (!isCode || value.length >= SHORTEST_IN_CODE)
  }
  const reader = isCode ? 'compiler' : isSettings || SHELL_SCRIPT.test(text) ? 'shell' : 'person'
  return (
    holdsShellSecret(text, reader) ||
    (ANY_NAME.test(text) && ASSIGNMENTS.some((pattern) => someMatch(text, pattern, isSecret))) ||
    someMatch(text, AUTHORIZATION, isSecret) ||
    someMatch(text, PASSWORD_IN_URL, ({value = ''}) => isSettings || looksMadeByChance(value)) ||
    someMatch(text, TOKEN_AS_USER, ({value = ''}) => isSettings && looksMadeByChance(value))
  )
}

/** What kind of secret is in this text, which is all or part of the file at `path`. */
export function secretInContent(text: string, path: string): string | undefined {
  if (KEY_TEXT.test(text)) return PRIVATE_KEY
  return TOKEN_TEXT.test(text) || holdsOwnPassphrase(text) || holdsPassword(text, path) ? TOKEN : undefined
}

/** The same for settings that are in no file. */
export const secretInSettings = (text: string): string | undefined => secretInContent(text, '/config')
