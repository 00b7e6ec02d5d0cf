// `watch` does its work in a child process for each job. The watcher stays small however large a backup is, and
// outlives a crash in one.
import {fork} from 'node:child_process'
import {fstatSync} from 'node:fs'
import {constants, setPriority} from 'node:os'
import {setFlagsFromString} from 'node:v8'
import type {Config} from '../../config/types.js'
import {type Failure, ifAble, toFailure} from '../../system/errors.js'
import type {Notice} from '../../system/notice.js'
import {OWN_PROGRAM} from '../../system/package-root.js'
import type {Change} from '../shared/backup-plan/changes.js'

/** The whole config travels with a job, as the file may have become wrong since it was read. */
export interface Job {
  kind: 'backup' | 'prune' | 'survey'
  config: Config
  label: string
  /** For a survey: the paths of the events that led to it. */
  suspects?: string[]
  /** The files that the watcher's output goes to. */
  logs?: {dev: number; ino: number}[]
}

/** A look at a label's sources that touches no destination. */
export interface Survey {
  /** Changes whenever a backup would have something to do. */
  fingerprint: string
  folders: string[]
  /** The suspects that exist but are no part of the backup. */
  ignored: string[]
}

export interface JobResult {
  notices: Notice[]
  error?: Failure
  /** What a backup did. */
  counts?: Record<Change['change'], number>
  storedBytes?: number
  /** What a prune gave back. */
  freedBytes?: number
  survey?: Survey
}

/** Never rejects. */
export type RunJob = (job: Job, signal: AbortSignal) => Promise<JobResult>

const STOP_PATIENCE_MS = 15_000
const STDERR_CHARS = 2000

function crashOf(ending: string, stderr: string): JobResult {
  const cause = /^.*error.*$/im.exec(stderr)?.[0].trim()
  const message = `The run ended unexpectedly (${ending})${cause ? `: ${cause}` : '.'}`
  return {notices: [], error: {code: 'CRASHED', message, suggestions: [], exitCode: 1}}
}

function runChild(job: Job, signal: AbortSignal): Promise<JobResult> {
  return new Promise((resolve, reject) => {
    // Detached, so that it has no terminal on which git, ssh or rclone could ask a question.
    const child = fork(OWN_PROGRAM, ['watch-job'], {detached: true, stdio: ['ignore', 'ignore', 'pipe', 'ipc']})
    let result: JobResult | undefined
    let stderr = ''
    const stop = (): void => {
      child.kill('SIGTERM')
      setTimeout(() => child.kill('SIGKILL'), STOP_PATIENCE_MS).unref()
    }
    signal.addEventListener('abort', stop)
    child.stderr?.on('data', (chunk: Buffer) => {
      if (stderr.length < STDERR_CHARS) stderr += chunk
    })
    child.on('message', (message) => {
      result = message as JobResult
    })
    child.on('error', reject).on('close', (code, killedBy) => {
      signal.removeEventListener('abort', stop)
      if (signal.aborted) resolve(result ?? {notices: [], error: toFailure(signal.reason)})
      else resolve(result ?? crashOf(killedBy ?? `exit code ${code}`, stderr))
    })
    // A child that dies before it has read this is reported when it closes.
    if (child.connected) child.send(job, () => {})
  })
}

/** Keeps this process small, and lowers its priority, which every job inherits. */
export function childJobs(): RunJob {
  // Over some hundreds of runs V8 would add 30 MB to its nursery, for a speed that a watcher has no use for.
  setFlagsFromString('--semi-space-growth-factor=1')
  // Refused only where the priority is lower still.
  ifAble(() => setPriority(constants.priority.PRIORITY_LOW))
  const logs = [fstatSync(1), fstatSync(2)].filter((stats) => stats.isFile()).map(({dev, ino}) => ({dev, ino}))
  return (job, signal) => runChild({...job, logs}, signal).catch((error) => ({notices: [], error: toFailure(error)}))
}
