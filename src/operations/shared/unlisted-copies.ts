// A folder of plain copies with no manifest, as computer-refresh 0.1 wrote it, read as a backup. The YAML file says
// whose each copy is, and the copies themselves are the only truth.

import type {Config, Label} from '../../config/types.js'
import {localPathOf} from '../../destinations/address.js'
import type {Backup, Inspection} from '../../destinations/destination.js'
import {DiskFiles} from '../../destinations/mirror/disk/files.js'
import {LINKS_SCRIPT, OWN_FOLDER} from '../../destinations/mirror/layout.js'
import {labelsSaved, readLatestManifest, unlessDamage} from '../../destinations/mirror/manifests.js'
import {MirrorBackup} from '../../destinations/mirror/mirror.js'
import {storedPathOf} from '../../destinations/stand-ins.js'
import {comparePaths, type Entry, isFileEntry, type Manifest, type Origin} from '../../manifest/entry.js'
import {type Root, sourcePathOf} from '../../mappings/roots.js'
import {firstFew} from '../../sections/finding.js'
import {isNoise} from '../../sections/shared/tree.js'
import {rootsOf, SECTIONS, sourcesOf} from '../../sections/table.js'
import {lstatIfAble, lstatIfPresent, mtimeOf, permissionsOf, readLink, realPath} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {hashFiles} from '../../system/hash-files.js'
import {randomId, sha256Of} from '../../system/ids.js'
import type {Notify} from '../../system/notice.js'
import {childPath, homeDirectory, isWithin, parentOf, pathBelow} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import type {WalkItem} from '../../walker/rule.js'
import {traverse} from '../../walker/traverse.js'

/** Ours, and what git or a drive keeps at the top of a folder. */
const NOT_COPIES = [OWN_FOLDER, LINKS_SCRIPT, '.git', 'lost+found', '.Trashes', '.Spotlight-V100', '.fseventsd']
const ID_LENGTH = 16

interface CopiesContext {
  config: Config
  label: Label
  notify: Notify
  options: {signal?: AbortSignal}
}

/** The copies, with a manifest that was made up from them. */
class UnlistedBackup extends MirrorBackup {
  readonly unlisted = true

  /** No run of ours has been here, so there is nothing to clear up. */
  override async inspect(): Promise<Inspection> {
    return {...(await super.inspect()), untidy: false}
  }
}

function backupOf(folder: string, manifest: Manifest): Backup {
  return new UnlistedBackup(new DiskFiles(folder), {label: manifest.header.label}, {manifest})
}

function entryOf(item: WalkItem, origin: Origin, isGenerated: boolean): Entry {
  const {stats, relativePath: path} = item
  const base = {path, origin, mtime: mtimeOf(stats)}
  if (item.type === 'symlink') return {...base, type: 'symlink', target: readLink(item.path)}
  const mode = permissionsOf(stats) & 0o777
  if (item.type === 'directory') return {...base, type: 'directory', mode}
  return {...base, type: 'file', mode, size: stats.size, sha256: '', ...(isGenerated && {kind: 'generated'})}
}

/** Tells whose each thing in the folder is, among all the labels that go there. */
class CopyOwners {
  /** Where one `to` lies inside another, the inner comes first; of equals, this label's. */
  readonly #roots: Root[]
  readonly #own: ReadonlySet<Root>
  readonly #lists: Map<string, Origin | undefined>

  constructor(label: Label, neighbours: readonly Label[]) {
    const listsOf = (each: Label): Origin[] => sourcesOf(each, ['listings']).map(({origin}) => origin)
    this.#own = new Set(rootsOf(label))
    this.#roots = [...this.#own, ...neighbours.flatMap(rootsOf)].sort((a, b) => b.origin.to.length - a.origin.to.length)
    this.#lists = new Map(neighbours.flatMap(listsOf).map(({to}) => [to, undefined]))
    for (const origin of listsOf(label)) this.#lists.set(origin.to, origin)
  }

  /** Whether this label may have something in that folder. */
  reaches(path: string): boolean {
    return [...this.#own].some(({origin}) => isWithin(origin.to, path) || isWithin(path, origin.to))
  }

  /** `stray` is what no label accounts for. Undefined is another label's, or a folder that only leads somewhere. */
  entryFor(item: WalkItem): Entry | 'stray' | undefined {
    const {relativePath: path, type} = item
    if (type === 'file' && this.#lists.has(path)) {
      const origin = this.#lists.get(path)
      return origin && entryOf(item, origin, true)
    }
    // The folder that stands for a `from` has the old tool's mode and time, not the source's.
    if (type === 'directory' && this.#roots.some(({origin}) => isWithin(path, origin.to))) return undefined
    const around = this.#roots.filter(({origin}) => pathBelow(origin.to, path))
    const takes = (root: Root): boolean => root.covers(pathBelow(root.origin.to, path) as string)
    const isRecord = (root: Root): boolean =>
      type === 'file' && SECTIONS.some((section) => section.isUnlistedRecord?.(item, root.origin, takes(root)))
    const taker = around.find((root) => isRecord(root) || takes(root))
    if (taker) return this.#own.has(taker) ? entryOf(item, taker.origin, isRecord(taker)) : undefined
    if (isNoise(item.name)) return undefined
    // 0.1 took more than `pattern` says. Such a copy is an entry all the same, which a restore names as having no place.
    const holder = around.find(({origin}) => origin.to !== '')
    if (type === 'directory') return holder || around.some(({leading}) => leading.has(path)) ? undefined : 'stray'
    if (!holder) return 'stray'
    return this.#own.has(holder) ? entryOf(item, holder.origin, false) : undefined
  }
}

async function listCopies(folder: string, {config, label, options, notify}: CopiesContext) {
  const real = realPath(folder)
  const placeOf = ({destination}: Label): string => realPath(localPathOf(destination) ?? '/')
  const neighbours = config.labels.filter((other) => other.name !== label.name && placeOf(other) === real)
  const owners = new CopyOwners(label, neighbours)
  const known = [realPath(config.file), ...config.labels.map(placeOf)].flatMap((path) => pathBelow(real, path) || [])
  const entries: Entry[] = []
  const strays = new Set<string>()
  await traverse(
    folder,
    {signal: options.signal},
    {
      visit(item) {
        const {relativePath: path, type} = item
        if (NOT_COPIES.includes(path) || known.includes(path)) return false
        const entry = owners.entryFor(item)
        if (entry === 'stray') strays.add(path)
        else if (entry) entries.push(entry)
        return type === 'directory' && owners.reaches(path)
      },
      obstacle(path, obstacle) {
        if (obstacle.kind !== 'unreadable') return
        notify({
          level: 'problem',
          path: childPath(folder, path),
          message: `cannot be read: ${reasonOf(obstacle.error)}`,
        })
      },
    },
  )
  // What another label's manifest lists is that label's, even if this one would store it there too.
  const mirror = new DiskFiles(folder)
  const saved = await labelsSaved(mirror)
  const others = await Promise.all(saved.map((other) => readLatestManifest(mirror, other).catch(unlessDamage)))
  const taken = new Set(others.flatMap((other) => other?.entries ?? []).map(storedPathOf))
  const outermost = [...strays].filter((path) => !strays.has(parentOf(path)) && !taken.has(path))
  return {entries: entries.filter(({path}) => !taken.has(path)).sort(comparePaths), strays: outermost.sort()}
}

/** Gives each file its hash. One that cannot be read is named, and left out. */
async function hashed(folder: string, entries: Entry[], {options, notify}: CopiesContext): Promise<Entry[]> {
  const files = entries.filter(isFileEntry)
  const jobs = files.map(({path, size}) => ({source: childPath(folder, path), size}))
  const reads = await hashFiles(jobs, {signal: options.signal})
  for (const [index, file] of files.entries()) {
    const read = reads[index] as (typeof reads)[number]
    if ('sha256' in read) file.sha256 = read.sha256
    else notify({level: 'problem', path: childPath(folder, file.path), message: `cannot be read: ${read.reason}`})
  }
  return entries.filter((entry) => entry.type !== 'file' || entry.sha256 !== '')
}

function nameStrays(folder: string, paths: readonly string[], why: string, notify: Notify): void {
  if (paths.length === 0) return
  const message = `${why}, so they stay here and are not restored: ${firstFew(paths, 10)}`
  notify({level: 'warning', path: folder, message, paths: paths.map((path) => childPath(folder, path))})
}

/** Undefined if the folder holds no copy of this label's. `lostItsManifest` says that it is not from 0.1 after all. */
export async function readUnlistedCopies(context: CopiesContext, lostItsManifest = false): Promise<Backup | undefined> {
  const {label, notify} = context
  const {destination} = label
  if (destination.type !== 'folder' || destination.encrypt || !lstatIfPresent(destination.path)) return undefined
  const folder = destination.path
  const copies = await listCopies(folder, context)
  if (copies.entries.every((entry) => entry.type === 'directory')) return undefined
  const entries = await hashed(folder, copies.entries, context)

  const state = lostItsManifest ? 'its manifest is missing' : 'it has no manifest, like a folder from version 0.1'
  const hasLinks = lstatIfPresent(childPath(folder, LINKS_SCRIPT)) !== undefined
  notify({
    level: lostItsManifest ? 'problem' : 'warning',
    path: folder,
    message: `${state}, so its copies are taken as they are, with nothing to check them against`,
    fix: hasLinks ? `Its ${LINKS_SCRIPT} is not run: read it, then run it yourself to make the links.` : undefined,
  })
  nameStrays(folder, copies.strays, 'no mapping in the YAML file leads to these', notify)
  const lists = entries.filter(({origin}) => origin.section === 'listings').map(({path}) => path)
  if (lists.length > 0) notify({level: 'note', path: folder, message: `it has lists to read: ${lists.join(', ')}`})

  const machine = {
    id: '',
    name: 'an unknown machine',
    home: homeDirectory(),
    platform: platform().name,
    arch: process.arch,
  }
  const time = new Date(entries.reduce((latest, entry) => Math.max(latest, entry.mtime), 0) / 1000).toISOString()
  const id = sha256Of(`${label.name} ${time} ${entries.length}`).slice(0, ID_LENGTH)
  const header = {id, series: randomId(), label: label.name, time, machine, formerHomes: [], config: ''}
  return backupOf(folder, {header, entries})
}

/**
 * The base for the first backup into such a folder. With `to: .` all that lies there passes for a copy, even a README
 * of the folder's own, so it is taken in only if this machine has some file like one of them.
 */
export function withoutStrangers(base: Backup, {label, notify}: CopiesContext): Backup {
  const {header, entries} = base.manifest
  const sourceOf = (entry: Entry) => lstatIfAble(sourcePathOf(entry))
  const atTop = entries.filter(({origin}) => origin.section === 'mappings' && origin.to === '')
  if (atTop.length === 0 || atTop.some((entry) => isFileEntry(entry) && sourceOf(entry)?.size === entry.size))
    return base
  const folder = localPathOf(label.destination) as string
  const absent = atTop.filter((entry) => entry.type !== 'directory' && !sourceOf(entry)).map(({path}) => path)
  nameStrays(folder, absent, 'nothing shows that these are copies from a backup', notify)
  const strangers = new Set(atTop)
  return backupOf(folder, {header, entries: entries.filter((entry) => !strangers.has(entry))})
}
