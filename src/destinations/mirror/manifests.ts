import fs from 'node:fs'
import {StringDecoder} from 'node:string_decoder'
import type {Manifest} from '../../manifest/entry.js'
import {ManifestReader} from '../../manifest/format.js'
import {lstatIfPresent, namesIn} from '../../system/disk.js'
import {RefreshError} from '../../system/errors.js'
import {childPath} from '../../system/paths.js'
import {openRegularFile, RealFolders} from '../../system/real-folders.js'
import {LABELS_FOLDER, labelFolder, labelOfFolderName, MANIFEST, NEXT_MANIFEST} from './layout.js'

const CHUNK_BYTES = 1 << 16

/** The text of a manifest in pieces; none if it is absent. */
function* textOf(path: string): Generator<string> {
  const file = openRegularFile(path)
  if (!file && !lstatIfPresent(path)) return
  if (!file) {
    throw new RefreshError('DAMAGED_MANIFEST', `${path} is not a regular file.`, [
      'Put the real manifest back in its place.',
    ])
  }
  try {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES)
    const decoder = new StringDecoder()
    for (let count = 1; count > 0; ) {
      count = fs.readSync(file.descriptor, buffer)
      yield decoder.write(buffer.subarray(0, count))
    }
  } finally {
    fs.closeSync(file.descriptor)
  }
}

export function readManifestFile(path: string): Manifest | undefined {
  let reader: ManifestReader | undefined
  for (const text of textOf(path)) {
    reader ??= new ManifestReader(path)
    reader.addText(text)
  }
  return reader?.finish()
}

function latestManifestPath(root: string, label: string): string | undefined {
  if (!new RealFolders(root).check(labelFolder(label))) return undefined
  const folder = childPath(root, labelFolder(label))
  return [NEXT_MANIFEST, MANIFEST].map((name) => childPath(folder, name)).find((path) => lstatIfPresent(path))
}

export function readLatestManifest(root: string, label: string): Manifest | undefined {
  const path = latestManifestPath(root, label)
  return path === undefined ? undefined : readManifestFile(path)
}

/** Whether the latest manifest is still the one with this id, without reading all of it. */
export function isLatest(root: string, label: string, id: string | undefined): boolean {
  const path = latestManifestPath(root, label)
  if (path === undefined) return id === undefined
  const [start = ''] = textOf(path)
  return start.includes(`"${id}"`)
}

/** Every label with a folder here, even one whose first backup never finished. */
export function labelsStarted(root: string): string[] {
  if (!new RealFolders(root).check(LABELS_FOLDER)) return []
  const names = namesIn(childPath(root, LABELS_FOLDER)).filter((name) => !name.startsWith('.'))
  return names.sort().flatMap((name) => labelOfFolderName(name) ?? [])
}

export function labelsSaved(root: string): string[] {
  return labelsStarted(root).filter((label) => latestManifestPath(root, label) !== undefined)
}
