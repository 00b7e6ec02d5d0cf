// Tells whether a file holds a private key or a token. It answers with the kind, and never with the value.

import fs from 'node:fs'
import {setImmediate as nextTurn} from 'node:timers/promises'
import {mayBeCloudOnly} from '../../system/cloud-only.js'
import {osPath} from '../../system/names.js'
import {runTask, type Task} from '../../system/threads.js'
import {PRIVATE_KEY, secretInContent, TOKEN} from './in-content.js'

const SECRET_PATHS: readonly [RegExp, string][] = [
  [
    /\/id_(rsa|dsa|ecdsa|ed25519)(_sk)?$|\/private-keys-v1\.d\/[^/]+$|\/secring\.gpg$|\.(p12|pfx|jks|jceks|bks|keystore)$/,
    PRIVATE_KEY,
  ],
  [/\/(\.netrc|\.pgpass|\.git-credentials|\.vault-token)$/, TOKEN],
  [/\/\.env(\.(?!.*(example|sample|template|dist|defaults)$)[^/]+)?$/, 'environment variables, which are often secret'],
  [
    /\/wallet\.dat$|\.wallet$|\/\.?(electrum|sparrow|monero|bitcoin)[^/]*\/(\w+\/)?wallets\/|\/keystore\/UTC--|\/exodus\.wallet\/|\/solana\/id\.json$|-keypair\.json$/i,
    'a wallet',
  ],
  [
    /\.(kdbx?|psafe3|1pux|1pif|keychain(-db)?|keyring|kwl)$|\.(opvault|agilekeychain)\/|\/\.password-store\/.*\.gpg$/i,
    'a password database',
  ],
  [
    /\/(logins(-backup)?\.json|key[34]\.db|cookies\.sqlite|Login Data( For Account)?|Cookies(\.binarycookies)?)$/,
    "a browser's logins",
  ],
  [/(recovery|backup)[ _-]?codes[^/]*\.(txt|pdf)$/i, 'recovery codes'],
]

const SNIFFED_BYTES = 4096
const PIECE_BYTES = 1 << 20
/** Longer than anything that is searched for, so that no secret is missed for lying across two pieces. */
const OVERLAP_BYTES = 4096
const BATCH_FILES = 100
const BATCHES_BEFORE_THREADS = 10
let buffer: Buffer | undefined

/** Searches a file to its end, unless it is binary. */
function search(path: string): string | undefined {
  const descriptor = fs.openSync(osPath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)
  try {
    buffer ??= Buffer.allocUnsafeSlow(PIECE_BYTES)
    let size = fs.readSync(descriptor, buffer, 0, SNIFFED_BYTES, 0)
    const isUtf16 = size >= 2 && [0xfffe, 0xfeff].includes(buffer.readUInt16BE(0))
    if (!isUtf16 && buffer.subarray(0, size).includes(0)) return undefined
    if (size === SNIFFED_BYTES) size += fs.readSync(descriptor, buffer, size, PIECE_BYTES - size, size)
    for (let position = 0; ; ) {
      const piece = buffer.toString('latin1', 0, size).replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, '')
      // All that is searched for is ASCII, which in UTF-16 of either byte order is itself with zeros between.
      const secret = secretInContent(isUtf16 ? piece.replaceAll('\0', '') : piece, path)
      if (secret || size < PIECE_BYTES) return secret
      position += PIECE_BYTES - OVERLAP_BYTES
      size = fs.readSync(descriptor, buffer, 0, PIECE_BYTES, position)
    }
  } finally {
    fs.closeSync(descriptor)
  }
}

/** What kind of secret the file at this absolute path holds, in words. Undefined for none, or if it cannot be read. */
export function secretIn(path: string, mayDownload = false): string | undefined {
  try {
    const byPath = SECRET_PATHS.find(([pattern]) => pattern.test(path))?.[1]
    if (byPath) return fs.statSync(osPath(path)).size > 0 ? byPath : undefined
    return mayDownload || !mayBeCloudOnly(path) ? search(path) : undefined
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

interface Batch {
  number: number
  paths: string[]
  mayDownload: boolean
}

function secretsAmong({paths, mayDownload}: Batch): Secret[] {
  return paths.flatMap((path) => {
    const holds = secretIn(path, mayDownload)
    return holds ? {path, holds} : []
  })
}

export const secretsTask: Task<Batch, Secret[]> = {name: 'secrets', run: secretsAmong}

function* batchesOf(all: Iterable<string>, mayDownload: boolean): Generator<Batch> {
  let batch: Batch = {number: 0, paths: [], mayDownload}
  for (const path of all) {
    if (batch.paths.push(path) < BATCH_FILES) continue
    yield batch
    batch = {number: batch.number + 1, paths: [], mayDownload}
  }
  yield batch
}

/** In the order of `paths`. A file that is only in the cloud is judged by its name alone, unless `mayDownload` is set. */
export async function findSecrets(
  paths: Iterable<string>,
  signal?: AbortSignal,
  mayDownload = false,
): Promise<Secret[]> {
  const found: Secret[][] = []
  const onOutput = (secrets: Secret[], {number}: Batch): void => {
    found[number] = secrets
  }
  const batches = batchesOf(paths, mayDownload)
  for (const batch of batches) {
    onOutput(secretsAmong(batch), batch)
    await nextTurn(undefined, {signal})
    // The list has turned out to be long, so all threads share the rest of it.
    if (batch.number === BATCHES_BEFORE_THREADS) await runTask(secretsTask, batches, {parallel: true, signal, onOutput})
  }
  return found.flat()
}
