// Whether a destination on this machine would outlive the wiping of it.

import {tmpdir} from 'node:os'
import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {localPathOf} from '../../destinations/address.js'
import {commandForLabel, type Finding} from '../../sections/finding.js'
import {splitRecords} from '../../sections/repositories/git/git.js'
import {listBeyond, readHistory} from '../../sections/repositories/git/history.js'
import {openRepository} from '../../sections/repositories/git/repository.js'
import {realPath, statIfPresent} from '../../system/disk.js'
import {homeDirectory, pathBelow, withTilde} from '../../system/paths.js'
import {workTreeOf} from '../../system/places.js'
import {findProgram, runProgram} from '../../system/programs.js'
import {countOf} from '../../system/quantities.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import type {LabelRun} from '../shared/run.js'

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

async function whyItGoes(path: string): Promise<string | undefined> {
  const own = [homeDirectory(), '/', tmpdir()]
  const sameDisk = 'is on this same disk, outside any synced folder'
  if (own.some((place) => statIfPresent(place)?.dev === statIfPresent(path)?.dev)) return sameDisk
  const [disk, ...ownDisks] = await Promise.all([path, ...own].map(diskAt))
  if (disk === 'tmpfs' || disk === 'ramfs') return "is only in this machine's memory"
  return ownDisks.includes(disk as string) ? sameDisk : undefined
}

type Verdict = Pick<Finding, 'message' | 'fix'> | 'pushed' | undefined

/** A backup that is committed to git has left the machine once it is pushed. Undefined if it is not meant to be. */
async function checkPushed(path: string, signal?: AbortSignal): Promise<Verdict> {
  const workTree = workTreeOf(path)
  if (!workTree) return undefined
  const repository = await openRepository(workTree, undefined, signal).catch(() => undefined)
  const history = repository && (await readHistory(repository))
  if (!repository || !history?.remotes.length) return undefined
  const {git} = repository
  const place = pathBelow(workTree, path) || '.'
  const list = async (...args: string[]): Promise<string[]> =>
    splitRecords(await git.bytes([...args, '-z', '--', place]), '\0')
  const untracked = await list('ls-files', '--others', '--exclude-standard')
  if (untracked.length + (await list('ls-files')).length === 0) return undefined
  const inGit = `git -C ${shellPath(workTree)}`
  const commit = `${inGit} commit -m 'Back up' && ${inGit} push`
  const changed = (await list('status', '--porcelain', '--untracked-files=no')).length + untracked.length
  if (changed > 0) return {message: 'is not committed', fix: `${inGit} add -- ${shellWord(place)} && ${commit}`}
  const ignored = (await list('ls-files', '--others')).filter((name) => !/(^|\/)(_refresh\/|\.DS_Store$)/.test(name))
  if (ignored.length > 0) {
    const fix = `${inGit} add --force -- ${ignored.slice(0, 20).map(shellWord).join(' ')} && ${commit}`
    return {message: `has ${countOf(ignored.length, 'file')} that git ignores, and a clone would lack`, fix}
  }
  const ahead = await listBeyond(git, ['HEAD'], history.pushed)
  return ahead.length > 0 ? {message: 'is committed, but not pushed', fix: `${inGit} push`} : 'pushed'
}

export async function checkPlace({config, label, options}: LabelRun): Promise<Finding[]> {
  const path = localPathOf(label.destination)
  if (path === undefined || label.auditIgnore.includes('same-disk') || syncedFolderOf(path)) return []
  const why = await whyItGoes(path)
  const verdict = why && (await checkPushed(realPath(path), options.signal))
  if (!why || verdict === 'pushed') return []
  const elsewhere = `move it to another drive or a synced folder, say so in ${withTilde(config.file)}:${label.line}, then: ${commandForLabel(config, 'backup', label.name)}`
  const {message, fix} = verdict || {message: why, fix: elsewhere}
  return [{kind: 'same-disk', label: label.name, path, message: `this backup ${message}`, fix}]
}
