// The other manifests in a label's folder. A sync service names its conflicted copies as it likes, so content tells them.

import {type Entry, isFileEntry, type Manifest} from '../../manifest/entry.js'
import {withChanges} from '../../manifest/file-row.js'
import {isAppleDouble} from '../../system/names.js'
import {ancestorsOf, baseName, childPath, parentOf} from '../../system/paths.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import type {Backup, DestinationContext} from '../destination.js'
import {storedPathOf} from '../stand-ins.js'
import {describeStranded, isAncestor, strandedIn} from '../stranded.js'
import {type Item, itemsAt, type MirrorFiles} from './files.js'
import {DISPLACED_FOLDER, isLeftOver, labelFolder, MANIFEST, OWN_NAMES} from './layout.js'
import {type FoundManifest, readManifest, unlessDamage} from './manifests.js'
import type {PreviousVersions} from './previous.js'

export interface OtherHistory {
  manifest: Manifest
  /** The files that hold it. None while it is one side of git's conflict markers. */
  places: string[]
  stranded: Entry[]
}

export async function otherHistoriesOf(
  files: MirrorFiles,
  label: string,
  {manifest: latest, theirs}: FoundManifest,
): Promise<OtherHistory[]> {
  const others = new Map<string, OtherHistory>()
  const add = (manifest: Manifest, ...places: string[]): void => {
    const {id} = manifest.header
    if (!others.has(id)) others.set(id, {manifest, places: [], stranded: strandedIn(manifest, latest)})
    others.get(id)?.places.push(...places)
  }
  if (theirs) add(theirs)
  for (const item of await files.list(labelFolder(label))) {
    if (item.type !== 'file' || OWN_NAMES.includes(baseName(item.path)) || isLeftOver(item) || isAppleDouble(item.path))
      continue
    const other = await readManifest(files, item.path).catch(unlessDamage)
    if (other && !isAncestor(other.header, latest.header)) add(other, item.path)
  }
  return [...others.values()]
}

export function describeOtherHistory(
  files: MirrorFiles,
  {label, configFile}: Pick<DestinationContext, 'label' | 'configFile'>,
  {manifest: {header}, places, stranded}: OtherHistory,
): NonNullable<Backup['stranded']>[number] {
  const config = configFile === undefined ? '' : ` ${shellPath(configFile)}`
  const get = `computer-refresh restore${config} --labels ${shellWord(label)} --at ${header.id} --to ~/stranded-${header.id}`
  const dismiss =
    places.length > 0
      ? `Once you have what you want of them, delete ${places.map(baseName).join(' and ')}.`
      : 'A file that both machines changed is in git.'
  const where = files.nameAt(places[0] ?? `${labelFolder(label)}/${MANIFEST}`)
  return {message: `${describeStranded(where, header, stranded)}. ${dismiss}`, fix: `To get them: ${get}`}
}

/**
 * A manifest of the stranded files alone. Each is looked for by its hash: in its place, beside that as a conflicted
 * copy, and wherever a backup may have moved it.
 */
export async function locateStranded(
  files: MirrorFiles,
  {manifest, stranded}: OtherHistory,
  previous: PreviousVersions,
): Promise<Manifest> {
  const [versions, displaced, shelves] = await Promise.all([
    previous.copies(),
    files.lookIn(DISPLACED_FOLDER),
    files.list(DISPLACED_FOLDER),
  ])
  const listings = new Map<string, Item[]>()
  const hashes = new Map<string, string | undefined>()
  const wanted = new Map<string, Entry>(stranded.map((entry) => [entry.path, entry]))
  for (const entry of stranded.filter(isFileEntry)) {
    const place = storedPathOf(entry)
    const folder = parentOf(place)
    if (!listings.has(folder)) listings.set(folder, await files.list(folder).catch(() => []))
    const shelved = shelves.map(({path}) => childPath(baseName(path), place))
    const candidates = [
      ...(listings.get(folder) ?? []),
      ...itemsAt(shelved, displaced, 'file'),
      ...versions.filter((version) => version.place === place).map(({copy}) => copy),
    ]
    for (const {path} of candidates.filter(({type, size}) => type === 'file' && size === entry.size)) {
      if (!hashes.has(path)) hashes.set(path, await files.sha256At(path))
      if (hashes.get(path) !== entry.sha256) continue
      wanted.set(entry.path, withChanges(entry, {standIn: path}))
      break
    }
  }
  const folders = new Set(stranded.flatMap(({path}) => ancestorsOf(path)))
  const entries = manifest.entries.flatMap((entry) => wanted.get(entry.path) ?? (folders.has(entry.path) ? entry : []))
  return {header: manifest.header, entries}
}
