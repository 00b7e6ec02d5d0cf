// What is stored for a repository, below its stored path. docs/repositories.md describes it.
import type {Entry, Origin} from '../../manifest/entry.js'
import {parentOf} from '../../system/paths.js'
import type {Setting} from './git/git-config.js'
import type {Remote} from './git/remotes.js'

/** A record has the lowest version that says all that it holds, so that older releases read it rightly or refuse it. */
export const FORMAT_VERSIONS = [1, 2]

/** The only refs that version 1 holds. */
const COMMON_REF = /^refs\/(heads|tags|notes)\//

export const REMOTES_FILE = 'remotes.txt'
export const CHECKOUT_FILE = '_repository.json'
export const UNPUSHED_FOLDER = '_unpushed'
export const COMMITS_FILE = `${UNPUSHED_FOLDER}/commits.json`
export const BUNDLE_FILE = `${UNPUSHED_FOLDER}/commits.bundle`
export const CHANGES_FILE = `${UNPUSHED_FOLDER}/changes.json`
export const FILES_FOLDER = `${UNPUSHED_FOLDER}/files`
export const SETUP_FILE = `${UNPUSHED_FOLDER}/setup.json`
export const SETUP_FOLDER = `${UNPUSHED_FOLDER}/setup`

/** The stored path of the repository that this entry is a record of, if it is one. */
export function repositoryOf(entry: Entry): string | undefined {
  if (entry.type !== 'file' || entry.kind !== 'generated' || entry.origin.section !== 'app-config') return undefined
  const cut = `/${entry.path}`.indexOf(`/${UNPUSHED_FOLDER}/`)
  return cut < 0 ? parentOf(entry.path) : entry.path.slice(0, Math.max(0, cut - 1))
}

export interface FoundRepository {
  /** The work tree: a folder that holds `.git`. */
  directory: string
  /** Its stored path. */
  path: string
  origin: Origin
  unpushed: boolean
  /** Its label is encrypted, and so may hold credentials. */
  isEncrypted: boolean
}

/** A branch, or the commit of a detached HEAD. */
export type Head = {branch: string} | {commit: string}

export interface Upstream {
  branch: string
  /** A remote's name, or `.` for this repository. */
  remote: string
  merge: string
}

/** Saved for every repository. It holds nothing that changes with an ordinary commit. */
export interface Checkout {
  remotes: Remote[]
  head: Head
  upstreams: Upstream[]
  /** For a linked work tree: the main one, relative to this. */
  worktreeOf?: string
  /** The folder holds only `.git` and linked work trees. */
  bare?: boolean
  /** The files under UNPUSHED_FOLDER belong to this backup, and are not left from an earlier one. */
  unpushed?: boolean
  /** There is a SETUP_FILE. */
  setup?: boolean
}

/** A line of git's index. Mode 0 takes the path out. */
export interface IndexEntry {
  path: string
  mode: string
  id: string
  stage: number
}

/** Everything that names git objects. It is stored together with the bundle, or not at all. */
export interface Commits {
  objectFormat: 'sha1' | 'sha256'
  head: Head
  refs: {name: string; id: string}[]
  /** Newest first. */
  stashes: {id: string; message: string}[]
  /** Where the index differs from HEAD. */
  index: IndexEntry[]
  /** Commits whose parents a shallow clone does not have. */
  shallow: string[]
  /** No remote is needed to bring all of this back. */
  whole: boolean
  /** Absent if there is no bundle. One that holds only tags and staged files has 0. */
  bundledCommits?: number
}

/** Where the work tree differs from HEAD. */
export interface Changes {
  /** Each is stored under FILES_FOLDER. */
  files: string[]
  links: {path: string; target: string}[]
  deleted: string[]
}

/** What a repository was given on its machine. Paths are in the git folder. */
export interface LocalSetup {
  /** In the order of its config file. */
  settings: Setting[]
  /** Each is stored under SETUP_FOLDER. */
  files: string[]
  links: Changes['links']
}

export function recordText(record: Checkout | Commits | Changes | LocalSetup): string {
  const isNewer =
    'settings' in record ||
    'setup' in record ||
    ('refs' in record && record.refs.some(({name}) => !COMMON_REF.test(name)))
  return `${JSON.stringify({version: isNewer ? 2 : 1, ...record}, null, 2)}\n`
}
