// What each of B2's error replies calls for, and how a final one is put to a person.
import {RefreshError} from '../../../../system/errors.js'
import {jsonOf} from './replies.js'
import type {HttpReply} from './transport.js'

export type Capability = 'listBuckets' | 'listFiles' | 'readFiles' | 'writeFiles' | 'deleteFiles'

export const NEW_KEY = [
  'Make a key with read and write access to the bucket, under Application Keys on the Backblaze site.',
  'Then give it to: computer-refresh auth CONFIG',
]
const S3_ERROR = 'an S3 error'
const LONGEST_RETRY_AFTER_S = 300
const CAPS: Record<string, string> = {
  cap_exceeded: 'usage',
  storage_cap_exceeded: 'storage',
  transaction_cap_exceeded: 'transaction',
  download_cap_exceeded: 'download',
}
const PURPOSES: Record<Capability, string> = {
  listBuckets: 'find',
  listFiles: 'list',
  readFiles: 'read from',
  writeFiles: 'write to',
  deleteFiles: 'remove files from',
}

/** An attempt that failed: B2's error reply, or with status 0 a connection that gave none. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message)
  }

  get isStaleToken(): boolean {
    return this.status === 401 && (this.code === 'expired_auth_token' || this.code === 'bad_auth_token')
  }

  /** Whether the same request may succeed after a wait. */
  get isPassing(): boolean {
    return this.status === 0 || this.status === 408 || this.status === 429 || this.status >= 500
  }

  get isOfS3(): boolean {
    return this.code === S3_ERROR && !this.isPassing
  }

  get isBadChecksum(): boolean {
    return this.status === 400 && /checksum|sha1/i.test(this.message)
  }

  get summary(): string {
    if (this.status === 0) return this.message
    const name = `${this.status} ${this.code}`.trim()
    return this.message && this.message !== this.code ? `${name}: ${this.message}` : name
  }
}

/** B2 quotes tokens in some messages, so `secrets` are taken out. */
export function refusalOf({status, headers, body}: HttpReply, secrets: Iterable<string>): Refusal {
  const json = jsonOf(body)
  const clean = (value: unknown): string =>
    [...secrets].reduce((text, secret) => text.replaceAll(secret, '...'), String(value ?? '')).slice(0, 300)
  const seconds = Math.min(Number.parseFloat(headers['retry-after'] ?? ''), LONGEST_RETRY_AFTER_S)
  const code = !json && /<Error\b[^>]*>\s*<Code>/.test(body.toString('latin1', 0, 500)) ? S3_ERROR : clean(json?.code)
  return new Refusal(status, code, clean(json?.message), seconds >= 0 ? seconds * 1000 : undefined)
}

export function missingRight(capability: Capability, where: string): RefreshError {
  const message = `The B2 key lacks the ${capability} right, which is needed to ${PURPOSES[capability]} ${where}.`
  return new RefreshError('B2_NOT_ALLOWED', message, NEW_KEY)
}

export function notNativeApi(endpoint: string): RefreshError {
  const message = `The endpoint ${new URL(endpoint).host} is an S3 address, and \`type: b2\` uses B2's native API.`
  return new RefreshError('B2_S3_ENDPOINT', message, [
    'For Backblaze, leave `endpoint` out: the key leads to the right server.',
    "For another S3 service, set it up with `rclone config`, and write: destination: {type: rclone, remote: 'name:bucket'}",
  ])
}

/** `needs` is the right that the request used; logging in uses none. */
export function finalError(refusal: Refusal, where: string, needs?: Capability): RefreshError {
  const {status, code, summary} = refusal
  const cap = status === 403 && Object.hasOwn(CAPS, code) ? CAPS[code] : undefined
  if (cap) {
    return new RefreshError(
      'B2_CAP',
      `The B2 account has reached its ${cap} cap (${code}). Earlier backups are intact.`,
      ['Raise the cap under Caps & Alerts on the Backblaze site, then run this again.'],
    )
  }
  if (refusal.isPassing) {
    return new RefreshError('UNREACHABLE', `Cannot reach ${where}: ${summary}.`, [
      'Check the network, then run this again. What was uploaded already is not sent twice.',
    ])
  }
  // The key's own right to delete was checked before.
  if (needs === 'deleteFiles' && (code === 'access_denied' || /retention|legal.hold|lock/i.test(summary))) {
    return new RefreshError('B2_OBJECT_LOCK', `Object Lock keeps a file in ${where} from being deleted (${summary}).`)
  }
  if (code === 'email_not_verified' || code === 'no_payment_history' || code === 'access_denied') {
    return new RefreshError('B2_ACCOUNT', `B2 denies this account access to ${where} (${summary}).`, [
      'Sign in on the Backblaze site to see what the account needs.',
    ])
  }
  if (status === 401 && needs === undefined) {
    return new RefreshError('B2_BAD_KEY', `B2 does not accept the key for ${where} (${summary}).`, [
      'It may be mistyped, expired or deleted. To enter another: computer-refresh auth CONFIG',
      'B2_APPLICATION_KEY_ID and B2_APPLICATION_KEY, if set, are used in place of a saved key.',
    ])
  }
  if (status === 401 && code === 'unauthorized' && needs) return missingRight(needs, where)
  return new RefreshError('B2_REFUSED', `B2 refused to ${PURPOSES[needs ?? 'listBuckets']} ${where} (${summary}).`)
}
