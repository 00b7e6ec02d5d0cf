import {decodeText} from '../config/text.js'
import type {Config} from '../config/types.js'
import {nameOf} from '../destinations/address.js'
import {B2Store, RIGHTS_TO_WRITE} from '../destinations/vault/stores/b2/b2-store.js'
import {
  askForKey,
  type B2Key,
  type B2Spec,
  checkedB2Key,
  keyFromEnvironment,
  keyPathOf,
  savedKey,
  saveKey,
} from '../destinations/vault/stores/b2/credentials.js'
import type {Account} from '../destinations/vault/stores/b2/replies.js'
import {hasCode, RefreshError, UsageError} from '../system/errors.js'
import type {Notice, Notify} from '../system/notice.js'
import {configOf, forEachLabel, type RunOptions, type RunResult, selectLabels} from './shared/run.js'

export interface AuthOptions extends RunOptions {
  /** Gives what was piped in: the key's ID, then the key. Asked only if the environment has no key. */
  readInput?(): Promise<Buffer>
}

export interface AuthDetails {
  /** Where the key came from; `saved` is the one that this machine had already. */
  source: 'environment' | 'stdin' | 'terminal' | 'saved'
  /** The file that holds it. */
  savedIn: string
}

interface Offer {
  key: B2Key
  source: AuthDetails['source']
}

const KEY_REFUSED = ['B2_BAD_KEY', 'B2_NOT_ALLOWED', 'B2_NO_BUCKET']

async function givenKey({readInput}: AuthOptions): Promise<Offer | undefined> {
  const key = keyFromEnvironment()
  if (key) return {key, source: 'environment'}
  const words = readInput && decodeText(await readInput(), 'standard input').text.match(/[^\s:]+/g)
  if (!words) return undefined
  if (words.length !== 2)
    throw new UsageError('Standard input should hold two lines: the keyID, then the applicationKey.')
  return {key: checkedB2Key(words[0], words[1] as string, 'standard input'), source: 'stdin'}
}

function warnOfLimits({capabilities, expires}: Account, notify: Notify): void {
  const warn = (message: string, fix: string): void => notify({level: 'warning', message, fix})
  const lacking = RIGHTS_TO_WRITE.filter((right) => !capabilities.includes(right)).join(' and ')
  if (lacking) {
    warn(
      `this key lacks ${lacking}: it can restore, but not back up`,
      'A key of the type "Read and Write" can do both.',
    )
  }
  if (expires !== undefined) {
    warn(`this key expires on ${new Date(expires).toISOString().slice(0, 10)}`, 'Give auth a new key before then.')
  }
}

/** Throws unless the key works on this destination. Gives what there is to say about it. */
async function tryKey(spec: B2Spec, key: B2Key, signal: AbortSignal | undefined): Promise<Notice[]> {
  const notices: Notice[] = []
  const notify: Notify = (notice) => void notices.push(notice)
  const store = new B2Store(spec, {key, notify, signal})
  warnOfLimits(await store.check().finally(() => store.close()), notify)
  return notices
}

/** `typed` are the keys entered for earlier labels, one of which often serves this one too. */
async function chooseKey(spec: B2Spec, typed: B2Key[], {prompts, signal}: AuthOptions): Promise<[Offer, Notice[]]> {
  const saved = savedKey(spec)
  const kept: Offer[] = saved ? [{key: saved, source: 'saved'}] : []
  if (!prompts) {
    if (kept[0]) return [kept[0], await tryKey(spec, kept[0].key, signal)]
    throw new RefreshError('B2_NO_KEY', `No B2 key was given for ${nameOf(spec)}.`, [
      'Run this in a terminal, or set B2_APPLICATION_KEY_ID and B2_APPLICATION_KEY, or pipe those two in as two lines.',
    ])
  }
  for (const offer of [...typed.map((key): Offer => ({key, source: 'terminal'})), ...kept]) {
    const notices = await tryKey(spec, offer.key, signal).catch((error: unknown) => {
      if (!hasCode(error, ...KEY_REFUSED)) throw error
    })
    if (!notices) continue
    const question = `The saved key for ${nameOf(spec)} works. Replace it?`
    if (offer.source !== 'saved' || !(await prompts.confirm(question, false))) return [offer, notices]
  }
  const key = await askForKey(spec, prompts)
  return [{key, source: 'terminal'}, await tryKey(spec, key, signal)]
}

/** Checks a B2 key against the bucket of each label that has one, and keeps it in local state if it works. */
export async function auth(file: Config | string, options: AuthOptions = {}): Promise<RunResult<AuthDetails>> {
  const config = await configOf(file)
  const labels = selectLabels(config, options.labels).filter((label) => label.destination.type === 'b2')
  if (labels.length === 0) {
    throw new UsageError(
      `No ${options.labels ? 'chosen ' : ''}label in ${config.file} goes to B2, so there is no key to keep.`,
      [
        'A B2 destination is written: destination: {type: b2, bucket: NAME}',
        'An rclone remote keeps its own credentials: rclone config',
      ],
    )
  }
  const given = await givenKey(options)
  const typedByEndpoint = new Map<string | undefined, B2Key[]>()
  return forEachLabel(config, {...options, labels: labels.map((label) => label.name)}, async ({label, notify}) => {
    const spec = label.destination as B2Spec
    const typed = typedByEndpoint.get(spec.endpoint) ?? []
    const [{key, source}, notices] = given
      ? [given, await tryKey(spec, given.key, options.signal)]
      : await chooseKey(spec, typed, options)
    if (source === 'terminal') typedByEndpoint.set(spec.endpoint, [...new Set([key, ...typed])])
    if (source !== 'saved') saveKey(spec, key)
    notices.forEach(notify)
    return {source, savedIn: keyPathOf(spec)}
  })
}
