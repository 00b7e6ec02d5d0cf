import {StringDecoder} from 'node:string_decoder'
import type {Manifest} from '../../manifest/entry.js'
import {ManifestReader} from '../../manifest/format.js'
import {RefreshError} from '../../system/errors.js'
import {baseName} from '../../system/paths.js'
import {LABELS_FOLDER, labelFolder, labelOfFolderName, MANIFEST, NEXT_MANIFEST} from '../mirror/layout.js'
import type {Remote} from '../rclone/remote.js'
import {refuseLinks, unlistedAt} from './tree.js'

export async function namesIn(remote: Remote, folder: string): Promise<string[]> {
  await refuseLinks(remote, folder)
  return (await remote.list(folder)).map((item) => baseName(item.path))
}

/** A small file of our own, such as links.sh. */
export async function textAt(remote: Remote, place: string): Promise<string | undefined> {
  if ((await unlistedAt(remote, place)) || !(await remote.has(place))) return undefined
  return (await remote.read(place))?.toString()
}

export async function readManifest(remote: Remote, label: string, name: string): Promise<Manifest | undefined> {
  const place = `${labelFolder(label)}/${name}`
  await refuseLinks(remote, labelFolder(label))
  if (await unlistedAt(remote, place)) {
    throw new RefreshError('DAMAGED_MANIFEST', `${remote.nameAt(place)} is not a regular file.`, [
      'Put the real manifest back in its place.',
    ])
  }
  return remote.download(place, async (chunks) => {
    const reader = new ManifestReader(remote.nameAt(place))
    const decoder = new StringDecoder()
    for await (const chunk of chunks) reader.addText(decoder.write(chunk))
    return reader.finish()
  })
}

export async function readLatestManifest(remote: Remote, label: string): Promise<Manifest | undefined> {
  for (const name of [NEXT_MANIFEST, MANIFEST]) {
    const manifest = await readManifest(remote, label, name)
    if (manifest) return manifest
  }
  // Some remotes answer "not found" for a file that they could not look for, where a listing fails.
  if (!(await hasManifest(remote, label))) return undefined
  throw new RefreshError('RCLONE_FAILED', `The manifest in ${remote.nameAt(labelFolder(label))} cannot be fetched.`, [
    'Run the command again.',
  ])
}

export async function hasManifest(remote: Remote, label: string): Promise<boolean> {
  return (await namesIn(remote, labelFolder(label))).some((name) => name === MANIFEST || name === NEXT_MANIFEST)
}

/** Every label with a folder here, even one whose first backup never finished. */
export async function labelsStarted(remote: Remote): Promise<string[]> {
  await refuseLinks(remote, LABELS_FOLDER)
  const folders = (await remote.list(LABELS_FOLDER)).filter((item) => item.isFolder)
  return folders.flatMap((item) => labelOfFolderName(baseName(item.path)) ?? []).sort()
}
