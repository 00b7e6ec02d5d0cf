import {errorCode, hasCode, RefreshError} from '../../../../system/errors.js'
import type {Notify} from '../../../../system/notice.js'
import {countOf} from '../../../../system/quantities.js'
import {nameOf} from '../../../address.js'
import {cannotDelete} from '../../../deleting.js'
import {checkedKey, checkedPrefix, isKey, MissingObjectError, type Store, type StoredObject} from '../store.js'
import {Throttle} from '../throttle.js'
import {B2Client, BACKBLAZE, type ClientOptions} from './client.js'
import type {B2Spec} from './credentials.js'
import {missingRight, NEW_KEY} from './refusals.js'
import {
  type Account,
  type Bucket,
  badReply,
  type FilePage,
  type FileVersion,
  readBucket,
  readFilePage,
} from './replies.js'

/** Each holds a pack in memory. */
const WORKERS = 6
const PAGE_ROWS = 10_000
export const RIGHTS_TO_WRITE = ['writeFiles', 'deleteFiles'] as const

interface B2Options extends Pick<ClientOptions, 'key' | 'signal' | 'clock' | 'idleMs'> {
  notify: Notify
}

/** A vault's objects as files in a Backblaze B2 bucket. */
export class B2Store implements Store {
  otherFiles: string[] = []
  readonly concurrency: number
  readonly readConcurrency = WORKERS
  readonly #client: B2Client
  readonly #throttle: Throttle
  readonly #where: string
  /** '' or a folder with its slash. */
  readonly #root: string
  /** Keys seen to exist. Writing one again leaves an old version to remove; asking after every write would cost a call. */
  readonly #known = new Set<string>()
  #found: Promise<Pick<Bucket, 'id' | 'name'>> | undefined
  #hasWarnedOfLock = false

  constructor(
    private readonly spec: B2Spec,
    private readonly options: B2Options,
  ) {
    this.#where = nameOf(spec)
    this.#root = spec.prefix && `${spec.prefix}/`
    this.#throttle = new Throttle(spec.limit, options.clock)
    this.#client = new B2Client({...options, endpoint: spec.endpoint ?? BACKBLAZE, where: this.#where})
    this.concurrency = this.#throttle.concurrency(WORKERS)
  }

  async write(key: string, data: Uint8Array): Promise<void> {
    const name = this.#root + checkedKey(key)
    const {id: bucketId} = await this.#bucket()
    const {capabilities} = await this.#client.account()
    // Without the right to remove it again, a run's first object, its lock, would stay and hold up other machines.
    const lacking = RIGHTS_TO_WRITE.find((right) => !capabilities.includes(right))
    if (lacking) throw missingRight(lacking, this.#where)
    const {file, repeated} = await this.#client.upload(bucketId, name, data, this.#throttle)
    const replaced = this.#known.has(key)
    this.#known.add(key)
    if (!replaced && !repeated) return
    const versions = await this.#versionsOf(name)
    const own = versions.findIndex((version) => version.id === file.id)
    if (own >= 0 && !(await this.#delete(versions.slice(own + 1)))) this.#warnOfLock(key)
  }

  async read(key: string): Promise<Buffer> {
    const name = this.#root + checkedKey(key)
    // B2 answers alike for a missing file and a missing bucket.
    const data = await this.#client.download((await this.#bucket()).name, name)
    if (!data) throw new MissingObjectError(key)
    this.#known.add(key)
    return data
  }

  async list(prefix: string): Promise<StoredObject[]> {
    const files = await this.#listAll('b2_list_file_names', this.#root + checkedPrefix(prefix))
    const objects = files
      .filter((file) => file.hasContent && isKey(this.#keyOf(file)))
      .map((file) => ({key: this.#keyOf(file), size: file.size, time: file.time}))
    for (const {key} of objects) this.#known.add(key)
    if (prefix === '') this.otherFiles = files.map((file) => this.#keyOf(file)).filter((name) => !isKey(name))
    return objects
  }

  async remove(key: string): Promise<void> {
    const versions = await this.#versionsOf(this.#root + checkedKey(key))
    if (!(await this.#delete(versions))) {
      if (!versions[0]?.isHideMarker) await this.#hide(this.#root + key)
      this.#warnOfLock(key)
    }
    this.#known.delete(key)
  }

  async hiddenBytes(): Promise<number> {
    const versions = (await this.#listAll('b2_list_file_versions', this.#root)).filter(
      (file) => (file.hasContent || file.isHideMarker) && isKey(this.#keyOf(file)),
    )
    return versions.reduce((sum, file, at) => sum + (versions[at - 1]?.name === file.name ? file.size : 0), 0)
  }

  /** Tries the key on the bucket, and warns of all that can be seen to be amiss. Writes nothing. */
  async check(): Promise<Account> {
    const {id: bucketId} = await this.#bucket()
    const account = await this.#client.account()
    if (account.buckets && account.capabilities.includes('listBuckets')) await this.#lookAtBucket(account)
    await this.#client.call('b2_list_file_names', 'listFiles', {bucketId, prefix: this.#root, maxFileCount: 1})
    if (!account.capabilities.includes('readFiles')) throw missingRight('readFiles', this.#where)
    return account
  }

  async close(): Promise<void> {
    this.#client.close()
  }

  #keyOf(file: FileVersion): string {
    return file.name.startsWith(this.#root) ? file.name.slice(this.#root.length) : badReply()
  }

  #bucket(): Promise<Pick<Bucket, 'id' | 'name'>> {
    this.#found ??= this.#checkScope()
      .then(async (own) => own ?? (await this.#lookAtBucket(await this.#client.account())))
      .catch((error: unknown) => {
        this.#found = undefined
        throw error
      })
    return this.#found
  }

  /** B2 does not say why it refuses a restricted key, so this does. Gives the bucket if the key names it. */
  async #checkScope(): Promise<Pick<Bucket, 'id' | 'name'> | undefined> {
    const {buckets, namePrefix} = await this.#client.account()
    // To B2, names that differ only by case are one name.
    const own = buckets?.find((bucket) => bucket.name?.toLowerCase() === this.spec.bucket.toLowerCase())
    if (buckets && !own) {
      const names = buckets.map((bucket) => bucket.name ?? 'a bucket that was deleted').join(', ')
      throw new RefreshError('B2_NOT_ALLOWED', `The B2 key is only for ${names}, not for ${this.spec.bucket}.`, NEW_KEY)
    }
    if (this.#root.startsWith(namePrefix)) return own && {id: own.id, name: own.name as string}
    const message = `The B2 key is only for names that start with "${namePrefix}", so not for ${this.#where}.`
    throw new RefreshError('B2_NOT_ALLOWED', message, [
      `Set \`prefix: ${namePrefix.replace(/\/$/, '')}\` on the destination, or use another key.`,
    ])
  }

  async #lookAtBucket(account: Account): Promise<Bucket> {
    const name = this.spec.bucket
    const reply = await this.#client.call('b2_list_buckets', 'listBuckets', {accountId: account.id, bucketName: name})
    const bucket = readBucket(reply)
    if (!bucket) {
      throw new RefreshError('B2_NO_BUCKET', `This B2 account has no bucket named ${name}.`, [
        'Check `bucket` in the YAML file, or create it, as a private bucket, on the Backblaze site.',
      ])
    }
    const warn = (message: string, fix: string): void => this.options.notify({level: 'warning', message, fix})
    for (const {prefix, days} of bucket.expiries) {
      if (!prefix.startsWith(this.#root) && !this.#root.startsWith(prefix)) continue
      warn(
        `a lifecycle rule of ${name} hides files ${countOf(days, 'day')} after their upload, which will destroy this backup`,
        'Remove that rule (daysFromUploadingToHiding) under Lifecycle Settings on the Backblaze site.',
      )
    }
    if (bucket.isPublic) {
      warn(
        `the bucket ${name} is public: anyone can fetch the vault's key file and try passphrases on it`,
        'Make it private under Bucket Settings on the Backblaze site.',
      )
    }
    return bucket
  }

  async #listAll(call: 'b2_list_file_names' | 'b2_list_file_versions', prefix: string): Promise<FileVersion[]> {
    const query = {bucketId: (await this.#bucket()).id, prefix, maxFileCount: PAGE_ROWS}
    const files: FileVersion[] = []
    const asked = new Set<string>()
    let start: FilePage['next']
    do {
      const page = readFilePage(await this.#client.call(call, 'listFiles', {...query, ...start}))
      const next = JSON.stringify(page.next)
      if (asked.has(next)) badReply()
      asked.add(next)
      files.push(...page.files)
      start = page.next
    } while (start)
    return files
  }

  /** Newest first. */
  async #versionsOf(name: string): Promise<FileVersion[]> {
    return (await this.#listAll('b2_list_file_versions', name)).filter((file) => file.name === name)
  }

  /** Oldest first, so that stopping midway never brings an old version back into view. False if Object Lock stops it. */
  async #delete(versions: readonly FileVersion[]): Promise<boolean> {
    try {
      for (const {id, name} of versions.toReversed()) {
        await this.#client.call(
          'b2_delete_file_version',
          'deleteFiles',
          {fileId: id, fileName: name},
          'file_not_present',
        )
      }
      return true
    } catch (error) {
      if (errorCode(error) === 'B2_OBJECT_LOCK') return false
      throw error
    }
  }

  /** To every reader, a hidden file is gone. */
  async #hide(fileName: string): Promise<void> {
    const query = {bucketId: (await this.#bucket()).id, fileName}
    await this.#client.call('b2_hide_file', 'writeFiles', query, 'already_hidden').catch((error: unknown) => {
      if (!hasCode(error, 'B2_ACCOUNT', 'B2_REFUSED', 'B2_NOT_ALLOWED')) throw error
      throw cannotDelete(this.#where, 'Object Lock keeps them, and B2 would not hide one either')
    })
  }

  /** Each run leaves a lock of a few hundred bytes, which is not worth a word. */
  #warnOfLock(key: string): void {
    if (this.#hasWarnedOfLock || key.startsWith('locks/')) return
    this.#hasWarnedOfLock = true
    const risk = key.endsWith('key.age') ? '; until then, the old passphrase still opens the old key.age' : ''
    this.options.notify({
      level: 'warning',
      message: `Object Lock keeps what was removed or replaced in ${this.#where}, so it is hidden, and billed until it is deleted${risk}`,
      fix: 'To have B2 delete it once the lock ends, choose "Keep only the last version" under Lifecycle Settings on the Backblaze site.',
    })
  }
}
