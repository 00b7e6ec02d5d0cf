// A folder of plain copies with no manifest: computer-refresh 0.1 wrote those. The folder itself is the only truth.

import type {Backup} from '../../destinations/destination.js'
import {DiskFiles} from '../../destinations/mirror/disk/files.js'
import {LINKS_SCRIPT, labelFolder, OWN_FOLDER, SAVED_CONFIG} from '../../destinations/mirror/layout.js'
import {labelsSaved, readLatestManifest} from '../../destinations/mirror/manifests.js'
import {MirrorBackup} from '../../destinations/mirror/mirror.js'
import {storedPathOf} from '../../destinations/stand-ins.js'
import {comparePaths, type Entry, type FileEntry} from '../../manifest/entry.js'
import type {Root} from '../../mappings/roots.js'
import {rootsOf} from '../../sections/table.js'
import {lstatIfPresent, mtimeOf, permissionsOf, readLink} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {hashFiles} from '../../system/hash-files.js'
import {randomId} from '../../system/ids.js'
import {childPath, pathBelow} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import {RealFolders} from '../../system/real-folders.js'
import type {WalkItem} from '../../walker/rule.js'
import {traverse} from '../../walker/traverse.js'
import type {LabelRun} from '../shared/run.js'

function entryOf(item: WalkItem, {origin}: Root): Entry {
  const {stats, relativePath: path} = item
  const base = {path, origin, mtime: mtimeOf(stats)}
  if (item.type === 'symlink') return {...base, type: 'symlink', target: readLink(item.path)}
  const mode = permissionsOf(stats) & 0o777
  return item.type === 'file'
    ? {...base, type: 'file', mode, size: stats.size, sha256: ''}
    : {...base, type: 'directory', mode}
}

async function listCopies(folder: string, run: LabelRun): Promise<Entry[]> {
  // Where one `to` lies inside another, the inner mapping owns what is there.
  const roots = rootsOf(run.label).sort((a, b) => b.origin.to.length - a.origin.to.length)
  const real = new RealFolders(folder)
  const tops = roots.map((root) => root.origin.to).filter((to) => real.check(to))
  const entries: Entry[] = []
  await traverse(
    folder,
    {only: tops.includes('') ? undefined : tops, signal: run.options.signal},
    {
      visit(item) {
        if (item.relativePath === OWN_FOLDER || item.relativePath === LINKS_SCRIPT) return false
        const below = (root: Root): string | undefined => pathBelow(root.origin.to, item.relativePath)
        // The folder that stands for a `from` has the old tool's mode and time, not the source's.
        const root = roots.find((each) => Boolean(below(each)) && each.covers(below(each) as string))
        if (root && !(item.type === 'directory' && tops.includes(item.relativePath))) entries.push(entryOf(item, root))
        return true
      },
      obstacle(relativePath, obstacle) {
        if (obstacle.kind !== 'unreadable') return
        run.notify({
          level: 'problem',
          path: childPath(folder, relativePath),
          message: `cannot be read: ${reasonOf(obstacle.error)}`,
        })
      },
    },
  )
  return entries.sort(comparePaths)
}

export async function readLegacyFolder(run: LabelRun): Promise<Backup | undefined> {
  const {destination, name} = run.label
  if (destination.type !== 'folder' || destination.encrypt || !lstatIfPresent(destination.path)) return undefined
  const folder = destination.path
  // What another label's manifest lists is that label's, even if this one would store it there too.
  const mirror = new DiskFiles(folder)
  const others = await Promise.all((await labelsSaved(mirror)).map((other) => readLatestManifest(mirror, other)))
  const taken = new Set(others.flatMap((other) => other?.entries ?? []).map(storedPathOf))
  const entries = (await listCopies(folder, run)).filter((entry) => !taken.has(entry.path))
  if (entries.every((entry) => entry.type === 'directory')) return undefined
  const files = entries.filter((entry): entry is FileEntry => entry.type === 'file')
  const reads = await hashFiles(
    files.map(({path, size}) => ({source: childPath(folder, path), size})),
    {signal: run.options.signal},
  )
  for (const [index, read] of reads.entries()) if ('sha256' in read) (files[index] as FileEntry).sha256 = read.sha256

  const lostItsManifest = lstatIfPresent(childPath(folder, `${labelFolder(name)}/${SAVED_CONFIG}`)) !== undefined
  const hasLinks = lstatIfPresent(childPath(folder, LINKS_SCRIPT)) !== undefined
  run.notify({
    level: lostItsManifest ? 'problem' : 'warning',
    path: folder,
    message: `${lostItsManifest ? 'its manifest is missing' : 'it has no manifest'}, so the copies are restored as they are, with nothing to check them against`,
    fix: hasLinks ? `Its ${LINKS_SCRIPT} is not run: read it, then run it yourself to make the links.` : undefined,
  })
  const machine = {id: '', name: 'an unknown machine', home: '', platform: platform().name, arch: process.arch}
  const time = new Date(entries.reduce((latest, entry) => Math.max(latest, entry.mtime), 0) / 1000).toISOString()
  const header = {id: randomId(), series: randomId(), label: name, time, machine, formerHomes: [], config: ''}
  return new MirrorBackup(mirror, {label: name}, {manifest: {header, entries}})
}
