// B2's native API, version 4, which keys restricted to a bucket require. Every retry happens here.
import {createHash} from 'node:crypto'
import {setMaxListeners} from 'node:events'
import type {JsonObject} from '../../../../manifest/format.js'
import {RefreshError, reasonOf} from '../../../../system/errors.js'
import {type Clock, REAL_CLOCK, type Throttle} from '../throttle.js'
import type {B2Key} from './credentials.js'
import {type Capability, finalError, missingRight, notNativeApi, Refusal, refusalOf} from './refusals.js'
import {
  type Account,
  badReply,
  type FileVersion,
  jsonOf,
  readAccount,
  readFileVersion,
  readUploadTarget,
  type UploadTarget,
} from './replies.js'
import {type HttpRequest, safeUrl, Transport} from './transport.js'

export const BACKBLAZE = 'https://api.backblazeb2.com'
const ATTEMPTS = 8
/** A machine that is offline from the start should say so in seconds, and so should one that has given up before. */
const ATTEMPTS_BEFORE_CONTACT = 3
const FIRST_WAIT_MS = 1000
const LONGEST_WAIT_MS = 32_000
const IDLE_MS = 30_000
/** On a slow line, the end of an upload lies in the system's buffers for long, which looks like silence. */
const UPLOAD_PATIENCE = 4
const S3_HOST = /(^|\.)s3\.[\w-]+\.backblazeb2\.com$/
const USER_AGENT = `computer-refresh/1 node/${process.versions.node}`

export interface ClientOptions {
  endpoint: string
  key: B2Key
  /** How errors name the destination. */
  where: string
  signal?: AbortSignal
  clock?: Clock
  idleMs?: number
}

/** B2 reads `+` as a space, which encodeURIComponent allows for. */
function encodeName(name: string): string {
  return name.split('/').map(encodeURIComponent).join('/')
}

/** Signs in to B2, and makes calls for one run. */
export class B2Client {
  readonly #transport = new Transport()
  readonly #closing = new AbortController()
  readonly #signal: AbortSignal
  readonly #secrets: Set<string>
  /** Each serves one upload at a time, so an upload takes one out and puts it back. */
  readonly #idleTargets: UploadTarget[] = []
  #login: Promise<Account> | undefined
  #hadContact = false
  #hasGivenUp = false

  constructor(private readonly options: ClientOptions) {
    this.#signal = AbortSignal.any([this.#closing.signal, ...(options.signal ? [options.signal] : [])])
    setMaxListeners(0, this.#signal)
    this.#secrets = new Set([options.key.secret])
  }

  account(): Promise<Account> {
    this.#login ??= this.#logIn().catch((error: unknown) => {
      this.#login = undefined
      throw error
    })
    return this.#login
  }

  /** Gives an empty reply where B2 answers with the error code `unless`. */
  async call(name: string, needs: Capability, query: object, unless?: string): Promise<JsonObject> {
    const body = Buffer.from(JSON.stringify(query))
    const headers = {'content-type': 'application/json', 'content-length': body.length}
    const requestOf = (account: Account): Request => ({
      url: `${account.apiUrl}/b2api/v4/${name}`,
      headers,
      body: [body],
    })
    const reply = await this.#asAccount(needs, requestOf, unless)
    return reply ? (jsonOf(reply) ?? badReply()) : {}
  }

  /** Undefined if there is no such file. */
  download(bucket: string, name: string): Promise<Buffer | undefined> {
    const path = encodeName(`/file/${bucket}/${name}`)
    return this.#asAccount('readFiles', (account) => ({url: account.downloadUrl + path}), 'not_found')
  }

  /** `repeated` says that an earlier attempt may have been stored too. */
  async upload(
    bucketId: string,
    name: string,
    data: Uint8Array,
    throttle: Throttle,
  ): Promise<{file: FileVersion; repeated: boolean}> {
    const headers = {
      'x-bz-file-name': encodeName(name),
      'x-bz-content-sha1': createHash('sha1').update(data).digest('hex'),
      'content-type': 'application/octet-stream',
      'content-length': data.length,
    }
    let repeated = false
    const attempt = async (): Promise<FileVersion> => {
      const target = this.#idleTargets.pop() ?? (await this.#newTarget(bucketId))
      try {
        const body = throttle.pace(data, this.#signal)
        const reply = await this.#send({url: target.url, headers, body}, target.token, UPLOAD_PATIENCE)
        this.#idleTargets.push(target)
        return readFileVersion(jsonOf(reply))
      } catch (error) {
        if (!(error instanceof Refusal)) throw error
        if (error.status === 429) this.#idleTargets.push(target)
        // The others are as old as this one.
        if (error.isStaleToken) this.#idleTargets.length = 0
        repeated ||= error.isPassing
        throw error
      }
    }
    const isCuredAtOnce = (refusal: Refusal): boolean =>
      refusal.isStaleToken || refusal.isBadChecksum || refusal.code === 'auth_token_limit'
    return {file: await this.#persist('writeFiles', attempt, isCuredAtOnce), repeated}
  }

  close(): void {
    this.#closing.abort()
    this.#transport.close()
  }

  async #logIn(): Promise<Account> {
    const {endpoint, key} = this.options
    if (S3_HOST.test(safeUrl(endpoint).hostname)) throw notNativeApi(endpoint)
    const basic = Buffer.from(`${key.id}:${key.secret}`).toString('base64')
    this.#secrets.add(basic)
    const url = `${safeUrl(endpoint).href.replace(/\/+$/, '')}/b2api/v4/b2_authorize_account`
    const unlessS3 = (error: unknown): never => {
      throw error instanceof Refusal && error.isOfS3 ? notNativeApi(endpoint) : error
    }
    const reply = await this.#persist(undefined, () => this.#send({url}, `Basic ${basic}`).catch(unlessS3))
    return readAccount(jsonOf(reply) ?? badReply())
  }

  async #newTarget(bucketId: string): Promise<UploadTarget> {
    return readUploadTarget(await this.call('b2_get_upload_url', 'writeFiles', {bucketId}))
  }

  #asAccount(
    needs: Capability,
    requestOf: (account: Account) => Request,
    unless?: string,
  ): Promise<Buffer | undefined> {
    const attempt = async (): Promise<Buffer | undefined> => {
      const login = this.account()
      const account = await login
      if (!account.capabilities.includes(needs)) throw missingRight(needs, this.options.where)
      try {
        return await this.#send(requestOf(account), account.token)
      } catch (error) {
        if (!(error instanceof Refusal)) throw error
        if (error.code === unless && !error.isPassing) return undefined
        // Requests that fail together share one new login.
        if (error.isStaleToken && this.#login === login) this.#login = undefined
        throw error
      }
    }
    return this.#persist(needs, attempt, (refusal) => refusal.isStaleToken)
  }

  /** Repeats an attempt: after a wait for passing trouble, and once at once for each kind that `isCuredAtOnce`. */
  async #persist<T>(
    needs: Capability | undefined,
    attempt: () => Promise<T>,
    isCuredAtOnce: (refusal: Refusal) => boolean = () => false,
  ): Promise<T> {
    const tried = new Set<string>()
    for (let failures = 0; ; ) {
      try {
        return await attempt()
      } catch (error) {
        this.#signal.throwIfAborted()
        if (!(error instanceof Refusal)) throw error
        const attempts = this.#hadContact && !this.#hasGivenUp ? ATTEMPTS : ATTEMPTS_BEFORE_CONTACT
        if (isCuredAtOnce(error) && !tried.has(error.code) && tried.size < ATTEMPTS) tried.add(error.code)
        else if (error.isPassing && ++failures < attempts) {
          // The random part keeps workers that failed together from coming back together.
          const wait = Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** (failures - 1)) * (1 + Math.random() / 4)
          await (this.options.clock ?? REAL_CLOCK).sleep(error.retryAfterMs ?? wait, this.#signal)
        } else {
          this.#hasGivenUp ||= error.isPassing
          throw finalError(error, this.options.where, needs)
        }
      }
    }
  }

  async #send({url, headers, body}: Request, authorization: string, patience = 1): Promise<Buffer> {
    this.#secrets.add(authorization)
    const request: HttpRequest = {
      url: safeUrl(url, this.options.endpoint),
      headers: {...headers, authorization, 'user-agent': USER_AGENT},
      body,
      idleMs: (this.options.idleMs ?? IDLE_MS) * patience,
    }
    const reply = await this.#transport.send(request, this.#signal).catch((error: unknown) => {
      if (error instanceof RefreshError) throw error
      throw new Refusal(0, '', reasonOf(error))
    })
    this.#hadContact = true
    this.#hasGivenUp &&= reply.status !== 200
    if (reply.status === 200) return reply.body
    throw refusalOf(reply, this.#secrets)
  }
}

interface Request extends Partial<Pick<HttpRequest, 'headers' | 'body'>> {
  url: string
}
