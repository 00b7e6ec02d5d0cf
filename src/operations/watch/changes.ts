import fs, {type FSWatcher} from 'node:fs'
import {statIfPresent} from '../../system/disk.js'
import {hasCode, isMissing, reasonOf} from '../../system/errors.js'
import {nameFromBytes, osPath} from '../../system/names.js'
import {childPath} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import {formatNumber} from '../../system/quantities.js'
import type {Survey} from './jobs.js'

const SETTLE_MS = 3000
/** A file that never settles must not keep the others from being saved. */
const LONGEST_WAIT_MS = 30_000
const POLL_MS = 60_000
/** Surveys take at most a fifth of the time, however large the sources are. */
const REST_FACTOR = 4
const LONGEST_REST_MS = 10 * 60_000

const MOST_SUSPECTS = 1000
const MOST_IGNORED = 10_000

/**
 * Says when a `continuous` label's sources are worth a survey. An event is only a hint: the survey applies the label's
 * rules, and tells whether there is anything to back up.
 */
export class Changes {
  readonly #watchers = new Map<string, {watcher: FSWatcher; inode: string}>()
  readonly #ignored = new Set<string>()
  readonly #suspects = new Set<string>()
  #firstEventAt = Infinity
  #lastEventAt = Infinity
  #surveyedAt = -Infinity
  #restUntil = -Infinity
  #polling = false
  #blind = true

  /** `onHint` is called when `surveyAt` may have come nearer; `onPolling`, once, with why events were given up. */
  constructor(
    readonly onHint: () => void,
    readonly onPolling: (why: string) => void,
  ) {}

  get surveyAt(): number {
    if (this.#surveyedAt > Date.now()) return -Infinity
    const settled = Math.min(this.#lastEventAt + SETTLE_MS, this.#firstEventAt + LONGEST_WAIT_MS)
    const polled = this.#polling || this.#blind ? this.#surveyedAt + POLL_MS : Infinity
    return Math.max(this.#restUntil, Math.min(settled, polled))
  }

  /** Runs a survey, and watches the folders that it found. An event from its start on calls for another. */
  async survey(run: (suspects: string[]) => Promise<Survey | undefined>): Promise<Survey | undefined> {
    const suspects = [...this.#suspects]
    this.#suspects.clear()
    this.#firstEventAt = this.#lastEventAt = Infinity
    const start = Date.now()
    const survey = await run(suspects)
    this.#surveyedAt = Date.now()
    this.#restUntil = Date.now() + Math.min(LONGEST_REST_MS, (Date.now() - start) * REST_FACTOR)
    this.#blind = !survey
    if (this.#ignored.size > MOST_IGNORED) this.#ignored.clear()
    for (const path of survey?.ignored ?? []) this.#ignored.add(path)
    if (survey && !this.#polling) this.#watchOnly(survey.folders)
    return survey
  }

  /** A rule may judge a path differently by now: by its size, say, or a .gitignore. */
  forgetIgnored(): void {
    this.#ignored.clear()
  }

  close(): void {
    for (const folder of this.#watchers.keys()) this.#unwatch(folder)
  }

  #watchOnly(folders: readonly string[]): void {
    const wanted = new Set(folders)
    for (const folder of this.#watchers.keys()) if (!wanted.has(folder)) this.#unwatch(folder)
    const most = platform().mostWatchedFolders
    if (wanted.size > most) return void this.#poll(`it has more than ${formatNumber(most)} folders`)
    for (const folder of wanted) {
      try {
        this.#watch(folder)
      } catch (error) {
        // The backup names a folder that cannot be read.
        if (isMissing(error) || hasCode(error, 'EACCES', 'EPERM')) continue
        const ranOut = hasCode(error, 'ENOSPC', 'EMFILE')
        return void this.#poll(ranOut ? 'the system has no more file watches' : reasonOf(error))
      }
    }
  }

  #watch(folder: string): void {
    // A watch follows the folder and not its name, so one that was replaced needs a new watch.
    const stats = statIfPresent(folder)
    const inode = `${stats?.dev}:${stats?.ino}:${stats?.birthtimeMs}`
    if (this.#watchers.get(folder)?.inode === inode) return
    this.#unwatch(folder)
    const watcher = fs.watch(osPath(folder), {encoding: 'buffer'}, (_, name) =>
      this.#hint(name ? childPath(folder, nameFromBytes(name)) : undefined),
    )
    watcher.on('error', () => {
      this.#unwatch(folder)
      this.#hint()
    })
    this.#watchers.set(folder, {watcher, inode})
    // Something may have come into it between the survey and the watch.
    this.#hint()
  }

  #unwatch(folder: string): void {
    this.#watchers.get(folder)?.watcher.close()
    this.#watchers.delete(folder)
  }

  #hint(path?: string): void {
    if (path !== undefined && this.#ignored.has(path)) return
    if (path !== undefined && this.#suspects.size < MOST_SUSPECTS) this.#suspects.add(path)
    this.#lastEventAt = Date.now()
    if (this.#firstEventAt < Infinity) return
    this.#firstEventAt = this.#lastEventAt
    this.onHint()
  }

  #poll(why: string): void {
    this.close()
    this.#polling = true
    this.onPolling(why)
  }
}
