import type {Failure} from '../../system/errors.js'
import type {JobResult} from './jobs.js'

export interface RunEvent extends Omit<JobResult, 'survey'> {
  event: 'backup' | 'prune'
  label: string
  durationMs: number
  nextRun?: string
}

/** What `watch` logs. Times are ISO 8601. */
export type WatchEvent =
  | RunEvent
  | {event: 'started' | 'reloaded'; file: string; labels: {label: string; nextRun: string}[]}
  /** The YAML file has become wrong; the last good one stays in force. */
  | {event: 'rejected'; error: Failure}
  | {event: 'polling'; label: string; reason: string}
  | {event: 'stopped'}
