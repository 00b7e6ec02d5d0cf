import type {RunEvent, WatchEvent} from '../operations/watch/events.js'
import {withTilde} from '../system/paths.js'
import {countOf, formatBytes, formatDuration, localTime} from '../system/quantities.js'
import {describeChanges} from './changes.js'
import {printFailure, printNotices} from './notices.js'
import {outStyle, plain, print, unicodeEscape} from './terminal.js'

function when(time: string): string {
  if (Date.parse(time) <= Date.now()) return 'now'
  const text = localTime(new Date(time))
  return `at ${text.slice(0, 10) === localTime(new Date()).slice(0, 10) ? text.slice(11) : text.slice(0, 16)}`
}

function doneBy({event, counts, storedBytes = 0, freedBytes = 0}: RunEvent): string {
  if (event === 'prune' || !counts) return `pruned, ${formatBytes(freedBytes)} freed`
  const changed = describeChanges(counts, true)
  return `backed up, ${changed ? `${changed} (${formatBytes(storedBytes)})` : 'no file changed'}`
}

/** The worst notice in full, as one line must do. */
function troubleIn({notices}: RunEvent): string {
  for (const level of ['problem', 'warning']) {
    const found = notices.filter((notice) => notice.level === level)
    const [first] = found
    if (!first) continue
    const path = first.path === undefined ? '' : `${withTilde(first.path)}: `
    return `; ${countOf(found.length, level)}${found.length > 1 ? ', first' : ''}: ${path}${first.message}`
  }
  return ''
}

function runLine(run: RunEvent): string {
  const {label, error, nextRun} = run
  if (error?.code === 'INTERRUPTED') return `${label}: ${run.event} interrupted`
  if (error) {
    const what = error.code === 'LOCKED' ? 'put off' : 'failed'
    const advice = error.code === 'LOCKED' ? [] : error.suggestions
    return `${label}: ${run.event} ${what}${nextRun ? `, retry ${when(nextRun)}` : ''}: ${[error.message, ...advice].join(' ')}`
  }
  const next = nextRun ? `; next ${when(nextRun)}` : ''
  return `${label}: ${doneBy(run)} in ${formatDuration(run.durationMs)}${next}${troubleIn(run)}`
}

function lineOf(event: WatchEvent): string {
  switch (event.event) {
    case 'started':
    case 'reloaded': {
      const plans = event.labels.map(({label, nextRun}) => `${label} ${when(nextRun)}`)
      const next = plans.length > 0 ? `next: ${plans.join(', ')}` : 'no label has a schedule now'
      return `${event.event === 'started' ? 'watching' : 'reread'} ${withTilde(event.file)}; ${next}`
    }
    case 'rejected':
      return 'the YAML file cannot be used as it is now; going on with the last good one'
    case 'polling':
      return `${event.label}: polling for changes, as ${event.reason}`
    case 'stopped':
      return 'stopped'
    default:
      return runLine(event)
  }
}

export function printWatchEvent(event: WatchEvent, verbose: boolean): void {
  const line = plain(lineOf(event))
  print(`${outStyle.dim(localTime(new Date()))} ${'error' in event && event.error ? outStyle.red(line) : line}`)
  if (event.event === 'rejected') printFailure(event.error)
  if (verbose && 'notices' in event) printNotices(event.notices, true)
}

/** One object a line, in ASCII, so that no name can act on a terminal. */
export function printWatchEventAsJson(event: WatchEvent): void {
  print(JSON.stringify({time: new Date().toISOString(), ...event}).replace(/[^ -~]/g, unicodeEscape))
}
