// Tells whether a file holds a private key or a token. It answers with the kind, and never with the value.
import fs from 'node:fs'
import {setImmediate as nextTurn} from 'node:timers/promises'
import {osPath} from '../../system/names.js'
import {baseName} from '../../system/paths.js'

const PRIVATE_KEY = 'a private key'
const TOKEN = 'a token or password'

const SECRET_PATHS: readonly [RegExp, string][] = [
  [/\/id_(rsa|dsa|ecdsa|ed25519)(_sk)?$|\/private-keys-v1\.d\/[^/]+$|\/secring\.gpg$|\.(p12|pfx|jks)$/, PRIVATE_KEY],
  [/\/(\.netrc|\.pgpass|\.git-credentials|\.vault-token)$/, TOKEN],
  [/\/\.env(\.(?!.*(example|sample|template|dist|defaults)$)[^/]+)?$/, 'environment variables, which are often secret'],
]

const KEY_TEXT =
  /(?:^|["'\s])-----BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY(?: BLOCK)?-----(?:\r?\n|\\n)|PuTTY-User-Key-File-\d: |AGE-SECRET-KEY-1[A-Z0-9]{50}/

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
  ].join('|')})`,
)

/** In source code and prose, `password = something` is rarely a secret, so only settings files are searched for it. */
const SETTINGS_NAME =
  /^\.[^.]+(\.local)?$|^(config|credentials|secrets?|auth|hosts)(\.(json|ya?ml|toml))?$|\.(env|ini|cfg|cnf|conf|properties|tfvars|fish)$/
/** A value that starts with `$`, a backquote, `<`, `~` or `/` refers to a secret that is kept elsewhere. */
const ASSIGNMENT =
  /(?:token|secret|passw(?:or)?d|(?:api|access|secret|private)[_-]?key|client-key-data|[_"]auth)["']?[ \t]*[=:][ \t]*["']?(?!true\b|false\b)[A-Za-z0-9][\w+/=.!@#%^&*-]{7}|:\/\/[^\s/:@]{1,80}:[^\s/@$]{3,200}@/i

const SNIFFED_BYTES = 4096
const SEARCHED_BYTES = 4 << 20
let buffer: Buffer | undefined

/** The start of a file as text; empty if it is binary. */
function readText(path: string): string {
  const descriptor = fs.openSync(osPath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)
  try {
    buffer ??= Buffer.allocUnsafeSlow(SEARCHED_BYTES)
    let size = fs.readSync(descriptor, buffer, 0, SNIFFED_BYTES, 0)
    const isUtf16 = size >= 2 && [0xfffe, 0xfeff].includes(buffer.readUInt16BE(0))
    if (!isUtf16 && buffer.subarray(0, size).includes(0)) return ''
    if (size === SNIFFED_BYTES) size += fs.readSync(descriptor, buffer, size, SEARCHED_BYTES - size, size)
    const text = buffer.toString('latin1', 0, size)
    // All that is searched for is ASCII, which in UTF-16 of either byte order is itself with zeros between.
    return isUtf16 ? text.slice(2).replaceAll('\0', '') : text.replace(/^\xef\xbb\xbf/, '')
  } finally {
    fs.closeSync(descriptor)
  }
}

/** What kind of secret the file at this absolute path holds, in words. Undefined for none, or if it cannot be read. */
export function secretIn(path: string): string | undefined {
  try {
    const byPath = SECRET_PATHS.find(([pattern]) => pattern.test(path))?.[1]
    if (byPath) return fs.statSync(osPath(path)).size > 0 ? byPath : undefined
    const text = readText(path)
    if (KEY_TEXT.test(text)) return PRIVATE_KEY
    return TOKEN_TEXT.test(text) || (SETTINGS_NAME.test(baseName(path)) && ASSIGNMENT.test(text)) ? TOKEN : undefined
  } catch {
    // What cannot be read cannot be stored either, and the backup names it.
    return undefined
  }
}

export interface Secret {
  /** Absolute. */
  path: string
  /** Its kind, in words. */
  holds: string
}

export async function findSecrets(paths: readonly string[], signal?: AbortSignal): Promise<Secret[]> {
  const secrets: Secret[] = []
  for (const [number, path] of paths.entries()) {
    const holds = secretIn(path)
    if (holds) secrets.push({path, holds})
    if (number % 256 === 255) await nextTurn(undefined, {signal})
  }
  return secrets
}
