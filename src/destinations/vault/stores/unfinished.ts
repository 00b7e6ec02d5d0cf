// An object that is still being written lies at the top of its store, under a name that tells whose it is.
import {hostname} from 'node:os'
import {randomId, sha256Of} from '../../../system/ids.js'
import {isPidInUse} from '../../../system/processes.js'
import {DAY_MS} from '../../../system/quantities.js'

/** rclone 1.63 and later add an ending of their own while they write. */
const UNFINISHED = /^\.([0-9a-f]{8})-(\d+)-[0-9a-f]+\.part/

const thisHost = (): string => sha256Of(hostname()).slice(0, 8)

export function unfinishedName(): string {
  return `.${thisHost()}-${process.pid}-${randomId(4)}.part`
}

/** Whether a killed run left this file, last written at `time`. */
export function isAbandoned(name: string, time: number): boolean {
  const [, host, pid] = UNFINISHED.exec(name) ?? []
  if (host === undefined) return false
  return (host === thisHost() && !isPidInUse(Number(pid))) || Date.now() - time > DAY_MS
}
