// Which of a label's snapshots is meant by `--at`.
import {UsageError} from '../../../system/errors.js'
import type {Head} from './head.js'
import type {SnapshotHistory} from './history.js'

const DATE = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d+)?(Z|[+-]\d\d:\d\d)?)?$/
const SEE_LIST = 'List them with: computer-refresh snapshots CONFIG'

/** The last moment of the day, minute or second that is written; local time unless it names a zone. */
function endOf(text: string): number | undefined {
  const [, year, month, day, minute = '23:59', second = ':59', fraction = '.999', zone = ''] = DATE.exec(text) ?? []
  const time = Date.parse(`${year}-${month}-${day}T${minute}${second}${fraction}${zone}`)
  // Date.parse would take 30 February for a day in March.
  const isReal = new Date(Date.UTC(Number(year), Number(month) - 1, Number(day))).getUTCDate() === Number(day)
  return isReal && !Number.isNaN(time) ? time : undefined
}

/** `at` is a snapshot's id, the start of one, or a date. */
export async function headAt(history: SnapshotHistory, label: string, at: string): Promise<Head> {
  const end = endOf(at)
  if (end === undefined && !/^[0-9a-f]+$/i.test(at)) {
    throw new UsageError(`--at ${at} is neither a snapshot id nor a date.`, [
      'Write a date as 2026-03-01, or with a time as "2026-03-01 18:30".',
      SEE_LIST,
    ])
  }
  const matches = (await history.heads()).filter((head): head is Head => {
    if (!head) return false
    return end === undefined ? head.header.id.startsWith(at.toLowerCase()) : Date.parse(head.header.time) <= end
  })
  if (end === undefined && matches.length > 1) {
    throw new UsageError(`${matches.length} snapshots of "${label}" have an id that starts with ${at}.`, [SEE_LIST])
  }
  if (matches[0]) return matches[0]
  const wanted = end === undefined ? `with the id ${at}` : `from ${at} or earlier`
  throw new UsageError(`"${label}" has no snapshot ${wanted}.`, [SEE_LIST, 'Choose labels with --labels.'])
}
