// What is uncommitted in a work tree.
import {createHash} from 'node:crypto'
import fs from 'node:fs'
import {lstatIfPresent, readLink} from '../../../system/disk.js'
import {osPath} from '../../../system/names.js'
import {childPath, homeDirectory} from '../../../system/paths.js'
import type {Changes, Commits, IndexEntry} from '../layout.js'
import {type Git, gitError, splitRecords} from './git.js'
import {askForConfig, type Repository} from './repository.js'

export const SUBMODULE_MODE = '160000'
const ABSENT_MODE = '000000'
const LARGEST_COMPARED_BYTES = 64 << 20
const STATUS = ['status', '--porcelain=v2', '-z', '--no-renames', '--ignore-submodules=dirty']

export interface Uncommitted extends Changes {
  index: IndexEntry[]
  /** Git's complaints about what it could not look at. */
  unreadable: string[]
}

/** How far `git status` looked in a work tree. */
export interface Reach {
  tracked: string[]
  ignored: string[]
  /** Submodules, and repositories of their own. */
  nested: string[]
}

/** Filters are commands, and some write into the repository. Without them a touched file at worst counts as changed. */
async function withoutFilters(git: Git): Promise<string[]> {
  const names = (await askForConfig(git)).subsections('filter')
  return names.flatMap((name) => ['clean=', 'process=', 'required=false'].map((setting) => `filter.${name}.${setting}`))
}

export function blobIdOf(content: Buffer, objectFormat: Commits['objectFormat']): string {
  return createHash(objectFormat).update(`blob ${content.length}\0`).update(content).digest('hex')
}

export function holdsBlob(path: string, id: string): boolean {
  const stats = lstatIfPresent(path)
  if (!stats?.isFile() || stats.size > LARGEST_COMPARED_BYTES) return false
  return blobIdOf(fs.readFileSync(osPath(path)), id.length === 40 ? 'sha1' : 'sha256') === id
}

/** Edits that `git status` hides, because the file is marked assume-unchanged or skip-worktree. */
function hiddenEdits(git: Git, listing: readonly string[]): string[] {
  return listing.flatMap((record) => {
    const [, id, path] = /^[a-zS] \d+ (\w+) \d\t(.*)$/s.exec(record) ?? []
    return id && path && !holdsBlob(childPath(git.directory, path), id) ? [path] : []
  })
}

interface StatusRecord {
  path: string
  deleted: boolean
  index: IndexEntry[]
}

/** See "Porcelain Format Version 2" in git-status(1). */
function parseStatus(record: string): StatusRecord {
  const fields = record.split(' ')
  const field = (number: number): string => fields[number] as string
  if (field(0) === '?') return {path: record.slice(2), deleted: false, index: []}
  const conflicted = field(0) === 'u'
  const path = fields.slice(conflicted ? 10 : 8).join(' ')
  const deleted = field(conflicted ? 6 : 5) === ABSENT_MODE
  if (conflicted) {
    const stages = [1, 2, 3].map((stage) => ({path, mode: field(2 + stage), id: field(6 + stage), stage}))
    return {path, deleted, index: stages.filter(({mode}) => mode !== ABSENT_MODE)}
  }
  return {path, deleted, index: field(1).startsWith('.') ? [] : [{path, mode: field(4), id: field(7), stage: 0}]}
}

export function hasBlob({mode}: IndexEntry): boolean {
  return mode !== ABSENT_MODE && mode !== SUBMODULE_MODE
}

function reachOf(listing: readonly string[], records: readonly string[]): Reach {
  const pathOf = (line: string): string => line.slice(line.indexOf('\t') + 1)
  const folders = (mark: string): string[] =>
    records.filter((record) => record.startsWith(mark) && record.endsWith('/')).map((record) => record.slice(2, -1))
  const submodules = listing.filter((line) => line.startsWith(SUBMODULE_MODE, 2)).map(pathOf)
  return {tracked: listing.map(pathOf), ignored: folders('!'), nested: [...folders('?'), ...submodules]}
}

/** There is no `reach` where git does not look for untracked files, or cannot look everywhere. */
export async function readUncommitted({git, checkout}: Repository): Promise<Uncommitted & {reach?: Reach}> {
  const uncommitted: Uncommitted = {files: [], links: [], deleted: [], index: [], unreadable: []}
  if (checkout.bare) return uncommitted
  // A repository of dotfiles at the top of the home does not speak for everything else there.
  const isHome = git.directory === homeDirectory()
  const flags = isHome ? ['--untracked-files=no'] : ['--untracked-files=all', '--ignored=matching']
  const [status, listing] = await Promise.all([
    withoutFilters(git).then((settings) => git.run([...STATUS, ...flags], {settings})),
    git.bytes(['ls-files', '-v', '--stage', '-z']).then((output) => splitRecords(output, '\0')),
  ])
  if (status.status !== 0) throw gitError(STATUS, status)
  uncommitted.unreadable = status.stderr
    .split('\n')
    .filter((line) => /could not open directory|Permission denied|not permitted/.test(line))
    .filter((line) => !line.includes('unable to access'))
    .map((line) => line.replace(/^\w+: /, ''))
  const present = new Set(hiddenEdits(git, listing))
  const records = splitRecords(status.stdout, '\0')
  for (const record of records) {
    if (/^[#!]/.test(record)) continue
    const {path, deleted, index} = parseStatus(record)
    uncommitted.index.push(...index)
    if (deleted) uncommitted.deleted.push(path)
    else present.add(path)
  }
  // A folder here is a submodule or a repository of its own, and is saved as one.
  for (const path of [...present].sort()) {
    const source = childPath(git.directory, path)
    const stats = lstatIfPresent(source)
    if (stats?.isFile()) uncommitted.files.push(path)
    else if (stats?.isSymbolicLink()) uncommitted.links.push({path, target: readLink(source)})
  }
  return isHome || status.stderr !== '' ? uncommitted : {...uncommitted, reach: reachOf(listing, records)}
}
