// Reads a repository's records back. A backup is data that others may have altered, so every field is checked.
import * as z from 'zod/mini'
import type {Backup} from '../../destinations/destination.js'
import type {FileEntry} from '../../manifest/entry.js'
import {RefreshError} from '../../system/errors.js'
import {baseName, childPath, isSafeRelativePath, parentOf} from '../../system/paths.js'
import {isSafeName} from './git/names.js'
import {
  CHANGES_FILE,
  CHECKOUT_FILE,
  type Changes,
  type Checkout,
  COMMITS_FILE,
  type Commits,
  FORMAT_VERSIONS,
  type LocalSetup,
  REMOTES_FILE,
  SETUP_FILE,
  UNPUSHED_FOLDER,
} from './layout.js'
import {remotesIn} from './remotes-file.js'

/** Whether a path stays in a work tree and out of `.git`, under every spelling that some file system takes for that. */
export function isWorkTreePath(path: string): boolean {
  const visible = path.replace(/[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g, '')
  return isSafeRelativePath(path) && !/(^|\/)(\.git|git~1)[. ]*(\/|:|$)/i.test(visible)
}

const id = z.string().check(z.regex(/^([0-9a-f]{40}|[0-9a-f]{64})$/))
const text = z.string().check(z.refine((value) => !value.includes('\0')))
const name = z.string().check(z.refine(isSafeName))
const path = z.string().check(z.refine(isWorkTreePath))
const head = z.union([z.object({branch: name}), z.object({commit: id})])

const checkoutSchema: z.ZodMiniType<Checkout> = z.object({
  remotes: z.array(z.object({name: text, url: text, pushUrls: z.array(text)})),
  head,
  upstreams: z.array(z.object({branch: text, remote: text, merge: text})),
  worktreeOf: z.optional(text),
  bare: z.optional(z.boolean()),
  unpushed: z.optional(z.boolean()),
  setup: z.optional(z.boolean()),
})

const commitsSchema: z.ZodMiniType<Commits> = z.object({
  objectFormat: z.enum(['sha1', 'sha256']),
  head,
  refs: z.array(z.object({name: name.check(z.regex(/^refs\//)), id})),
  stashes: z.array(z.object({id, message: text})),
  index: z.array(z.object({path, mode: z.string().check(z.regex(/^[0-7]{6}$/)), id, stage: z.literal([0, 1, 2, 3])})),
  shallow: z.array(id),
  whole: z.boolean(),
  bundledCommits: z.optional(z.number()),
})

const changesSchema: z.ZodMiniType<Changes> = z.object({
  files: z.array(path),
  links: z.array(z.object({path, target: text.check(z.minLength(1))})),
  deleted: z.array(path),
})

const setupPath = z
  .string()
  .check(z.refine(isSafeRelativePath), z.regex(/^(hooks(\/.+)?|info\/(exclude|attributes))$/s))

const setupSchema: z.ZodMiniType<LocalSetup> = z.object({
  settings: z.array(z.tuple([text.check(z.regex(/^[a-z0-9-]+(\.[^\n]*)?\.[a-z][a-z0-9-]*$/)), text])),
  files: z.array(setupPath),
  links: z.array(z.object({path: setupPath, target: text.check(z.minLength(1))})),
})

/** Version 0.1 saved only the remotes, so there may be no head. */
export type SavedCheckout = Omit<Checkout, 'head'> & Partial<Pick<Checkout, 'head'>>

export interface SavedWork {
  commits: Commits
  changes: Changes
}

/** One repository's records and files in a backup. */
export class SavedRepository {
  /** Its stored path. */
  readonly path: string

  constructor(
    readonly backup: Backup,
    readonly entry: FileEntry,
    /** All the backup's files, by stored path. */
    readonly files: ReadonlyMap<string, FileEntry>,
  ) {
    this.path = parentOf(entry.path)
  }

  /** `name` is below the repository's stored path. */
  file(name: string): FileEntry | undefined {
    return this.files.get(childPath(this.path, name))
  }

  async checkout(): Promise<SavedCheckout> {
    if (baseName(this.entry.path) === REMOTES_FILE)
      return {remotes: remotesIn(await this.backup.contents(this.entry)), upstreams: []}
    return this.#read(CHECKOUT_FILE, checkoutSchema)
  }

  async work(): Promise<SavedWork> {
    return {
      commits: await this.#read(COMMITS_FILE, commitsSchema),
      changes: await this.#read(CHANGES_FILE, changesSchema),
    }
  }

  setup(): Promise<LocalSetup> {
    return this.#read(SETUP_FILE, setupSchema)
  }

  async #read<Value>(name: string, schema: z.ZodMiniType<Value>): Promise<Value> {
    const damaged = (why: string): RefreshError =>
      new RefreshError('DAMAGED_REPOSITORY', `${name} in the backup ${why}`)
    const entry = this.file(name)
    if (!entry) throw damaged('is missing')
    const content = (await this.backup.contents(entry)).toString()
    let json: {version?: unknown} | null
    try {
      json = JSON.parse(content)
    } catch {
      throw damaged('is not JSON')
    }
    if (!FORMAT_VERSIONS.some((version) => version === json?.version))
      throw damaged(`has format version ${json?.version}; upgrade computer-refresh`)
    const result = schema.safeParse(json)
    if (result.success) return result.data
    throw damaged(`has a value that is not allowed, at ${result.error.issues[0]?.path.join('.')}`)
  }
}

export function savedRepositories(backup: Backup): SavedRepository[] {
  const files = new Map<string, FileEntry>()
  for (const entry of backup.manifest.entries) {
    if (entry.type === 'file' && entry.origin.section === 'app-config') files.set(entry.path, entry)
  }
  const isRecord = (path: string): boolean =>
    baseName(path) === (files.has(childPath(parentOf(path), CHECKOUT_FILE)) ? CHECKOUT_FILE : REMOTES_FILE)
  const records = [...files.values()].filter(({kind, path}) => kind === 'generated' && isRecord(path))
  // An uncommitted file can have the name of a record.
  const unpushedFolders = records.map(({path}) => childPath(parentOf(path), `${UNPUSHED_FOLDER}/`))
  return records
    .filter(({path}) => !unpushedFolders.some((folder) => path.startsWith(folder)))
    .map((entry) => new SavedRepository(backup, entry, files))
}
