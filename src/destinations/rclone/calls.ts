import {setMaxListeners} from 'node:events'
import type {IncomingMessage} from 'node:http'
import {json} from 'node:stream/consumers'
import {setTimeout as sleep} from 'node:timers/promises'
import type {RcloneSpec} from '../../config/types.js'
import {isJsonObject, type JsonObject} from '../../manifest/format.js'
import {RefreshError, reasonOf} from '../../system/errors.js'
import {Daemon, REMOTE_ALIAS} from './daemon.js'
import {downloadFailure, NO_ROOM, rcloneFailure} from './failure.js'

const NOT_FOUND = 404
/** As rclone's `--retries`, which does not apply to the calls that we make. */
const ATTEMPTS = 3
const PAUSE_MS = 100

/** Makes the calls to one remote's daemon: reads its replies, tells absence from failure, and tries again. */
export class Calls {
  readonly #daemon: Daemon
  #signal: AbortSignal | undefined

  constructor(private readonly spec: RcloneSpec) {
    this.#daemon = new Daemon(spec.remote)
  }

  obey(signal: AbortSignal | undefined): void {
    if (signal) setMaxListeners(0, signal)
    this.#signal = signal
  }

  close(): Promise<void> {
    return this.#daemon.stop()
  }

  async request(path: string, input?: object): Promise<IncomingMessage> {
    try {
      return await this.#daemon.request(path, input, this.#signal)
    } catch (error) {
      this.#signal?.throwIfAborted()
      throw rcloneFailure(this.spec, reasonOf(error))
    }
  }

  /** `mayRepeat` is for a move: with its source gone, a second one could remove what the first put in place. */
  async repeat(step: () => Promise<unknown>, mayRepeat = async () => true): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return void (await step())
      } catch (error) {
        this.#signal?.throwIfAborted()
        if (attempt === ATTEMPTS || NO_ROOM.test(reasonOf(error)) || !(await mayRepeat().catch(() => false)))
          throw error
        await sleep(PAUSE_MS * attempt, undefined, {signal: this.#signal})
      }
    }
  }

  async call(method: string, input: object): Promise<JsonObject> {
    const response = await this.request(`/${method}`, input)
    const reply = await this.#jsonOf(response)
    if (response.statusCode === 200) return reply
    throw rcloneFailure(this.spec, String(reply.error))
  }

  async callIfPresent(method: string, input: object): Promise<JsonObject | undefined> {
    const response = await this.request(`/${method}`, input)
    return response.statusCode === 200 ? this.#jsonOf(response) : this.#absenceOrFailure(response)
  }

  async download<T>(
    path: string,
    take: (chunks: AsyncIterable<Buffer>) => Promise<T>,
    exists: () => Promise<boolean>,
  ): Promise<T | undefined> {
    const url = `/[${REMOTE_ALIAS}]/${path.split('/').map(encodeURIComponent).join('/')}`
    for (let attempt = 1; ; attempt++) {
      const response = await this.request(url)
      if (response.statusCode !== 200) {
        const failure = await this.#absenceOrFailure(response, path).catch((error: unknown) => error)
        // A file that is removed just as rclone opens it fails in other words than one that was never there.
        if (failure === undefined || !(await exists())) return undefined
        if (attempt === ATTEMPTS) throw failure
        continue
      }
      try {
        return await take(response)
      } catch (error) {
        this.#signal?.throwIfAborted()
        if (error instanceof RefreshError || response.complete) throw error
        if (attempt === ATTEMPTS) throw downloadFailure(this.spec, path, this.#daemon.lastWords(path))
      } finally {
        if (!response.complete) response.destroy()
      }
    }
  }

  async #absenceOrFailure(response: IncomingMessage, path?: string): Promise<undefined> {
    const reason = String((await this.#jsonOf(response, path)).error)
    if (response.statusCode !== NOT_FOUND || !/(object|directory) not found$/.test(reason))
      throw rcloneFailure(this.spec, reason)
  }

  async #jsonOf(response: IncomingMessage, path?: string): Promise<JsonObject> {
    const reply = await json(response).catch(() => this.#signal?.throwIfAborted())
    if (isJsonObject(reply)) return reply
    throw path === undefined
      ? rcloneFailure(this.spec, this.#daemon.lastWords())
      : downloadFailure(this.spec, path, this.#daemon.lastWords(path))
  }
}
