// Puts saved uncommitted work into a folder that this restore has just made.

import fs from 'node:fs'
import {dirname} from 'node:path'
import type {FileEntry} from '../../../manifest/entry.js'
import {writeAttributes} from '../../../system/attributes.js'
import {setDetails} from '../../../system/copy-whole.js'
import {lstatIfPresent, removeIfEmpty, removeTree} from '../../../system/disk.js'
import {errorCode, reasonOf} from '../../../system/errors.js'
import {randomId} from '../../../system/ids.js'
import {osPath} from '../../../system/names.js'
import {ancestorsOf, childPath} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import type {Install} from '../../../system/receiver.js'
import type {Git} from '../git/git.js'
import {type Changes, FILES_FOLDER, type IndexEntry} from '../layout.js'
import type {RepositoryJob} from './job.js'

export interface Wanted {
  /** Below the repository's stored path. */
  name: string
  target: string
}

/** Gives a line for each file that failed. */
export async function deliverFiles({saved, signal, tell}: RepositoryJob, wanted: readonly Wanted[]): Promise<string[]> {
  const failures: string[] = []
  const files: FileEntry[] = []
  const installs: Install[] = []
  for (const {name, target} of wanted) {
    const entry = saved.file(name)
    if (!entry) {
      failures.push(`${name} is not in the backup`)
      continue
    }
    const temporary = `${dirname(target)}/.${randomId()}.tmp`
    files.push(entry)
    installs.push({target, temporary, mode: entry.mode & 0o777, mtime: entry.mtime, sparse: entry.holes !== undefined})
  }
  const installAt = (index: number): Install => installs[index] as Install
  const outcomes = files.length > 0 ? await saved.backup.deliver(files, {signal}, installAt) : []
  let lacking = 0
  for (const [number, outcome] of outcomes.entries()) {
    const [entry, install] = [files[number] as FileEntry, installAt(number)]
    if (typeof outcome === 'object' && 'failed' in outcome) failures.push(`${entry.path}: ${outcome.reason}`)
    else if (entry.attributes) {
      if (writeAttributes(install.target, entry.attributes)) lacking++
      setDetails(install.target, {mtime: entry.mtime})
    }
  }
  if (lacking > 0)
    tell('warning', `some extended attributes of ${countOf(lacking, 'uncommitted file')} could not be set here`)
  return failures
}

/** A checked-out link could lead anywhere, `.git` included. */
function passesThroughLink(root: string, path: string): boolean {
  return ancestorsOf(path).some((folder) => lstatIfPresent(childPath(root, folder))?.isSymbolicLink())
}

/** Gives a line for each path that failed. */
export async function applyChanges(
  job: RepositoryJob,
  root: string,
  changes: Changes,
  storedIn = FILES_FOLDER,
): Promise<string[]> {
  const failures: string[] = []
  const {files, links, deleted} = changes
  for (const path of [...deleted, ...files, ...links.map((link) => link.path)]) {
    if (!passesThroughLink(root, path)) removeTree(childPath(root, path))
  }
  for (const path of deleted.filter((item) => !passesThroughLink(root, item))) {
    for (const folder of ancestorsOf(path).reverse()) removeIfEmpty(childPath(root, folder))
  }
  const create = (path: string, make: (target: string | Buffer) => void): boolean => {
    try {
      if (passesThroughLink(root, path)) throw new Error('a link is in the way')
      fs.mkdirSync(osPath(dirname(childPath(root, path))), {recursive: true})
      make(osPath(childPath(root, path)))
      return true
    } catch (error) {
      const why = errorCode(error) === 'EEXIST' ? 'this disk takes its name for that of another file' : reasonOf(error)
      failures.push(`${path}: ${why}`)
      return false
    }
  }
  // Claiming each name first shows up two that differ only in case, before one can replace the other.
  const claimed = files.filter((path) => create(path, (target) => fs.writeFileSync(target, '', {flag: 'wx'})))
  for (const path of claimed) fs.unlinkSync(osPath(childPath(root, path)))
  const wanted = claimed.map((path) => ({name: `${storedIn}/${path}`, target: childPath(root, path)}))
  failures.push(...(await deliverFiles(job, wanted)))
  for (const link of links) create(link.path, (target) => fs.symlinkSync(osPath(link.target), target))
  return failures
}

export async function applyIndex(git: Git, index: readonly IndexEntry[]): Promise<void> {
  if (index.length === 0) return
  // Each path is taken out first, which a conflict's stages need.
  const removals = index.map(({path, id}) => `0 ${'0'.repeat(id.length)}\t${path}\0`)
  const entries = index
    .filter(({mode}) => Number(mode) !== 0)
    .map(({mode, id, stage, path}) => `${mode} ${id} ${stage}\t${path}\0`)
  await git.bytes(['update-index', '-z', '--index-info'], {input: [...removals, ...entries].join('')})
}
