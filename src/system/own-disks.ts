// Which disks are this machine's own.
import {tmpdir} from 'node:os'
import {statIfPresent} from './disk.js'
import {homeDirectory} from './paths.js'
import {findProgram, runProgram} from './programs.js'

/** The disk behind a file system as `df` names it: its partitions, APFS volumes and ZFS datasets give one answer. */
export function diskOf(source: string): string {
  return /^\/dev\/(?:(?:nvme\d+n|mmcblk|disk)\d+|(?:[shv]|xv)d[a-z]+)|^[\w.-]+(?=\/)/.exec(source)?.[0] ?? source
}

async function diskAt(path: string): Promise<string> {
  const df = findProgram('df')
  const listing = df ? (await runProgram(df, ['-P', path], {timeoutMs: 10_000})).stdout.toString() : ''
  const source = listing.split('\n')[1]?.split(/\s/)[0]
  return source ? diskOf(source) : `device ${statIfPresent(path)?.dev}`
}

/** Why an existing path is lost with this machine, unless a service syncs it. Undefined if it is on another disk. */
export async function whyOnOwnDisk(path: string): Promise<string | undefined> {
  const own = [homeDirectory(), '/', tmpdir()]
  const sameDisk = 'is on this same disk, outside any synced folder'
  if (own.some((place) => statIfPresent(place)?.dev === statIfPresent(path)?.dev)) return sameDisk
  const [disk, ...ownDisks] = await Promise.all([path, ...own].map(diskAt))
  if (disk === 'tmpfs' || disk === 'ramfs') return "is only in this machine's memory"
  return ownDisks.includes(disk as string) ? sameDisk : undefined
}
