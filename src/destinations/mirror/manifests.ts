// Finds and reads the manifests of the labels in a mirror.
import {StringDecoder} from 'node:string_decoder'
import type {Manifest} from '../../manifest/entry.js'
import {ManifestReader} from '../../manifest/format.js'
import {RefreshError} from '../../system/errors.js'
import {baseName} from '../../system/paths.js'
import type {Chunks, MirrorFiles} from './files.js'
import {LABELS_FOLDER, labelFolder, labelOfFolderName, MANIFEST, NEXT_MANIFEST} from './layout.js'

type Parse<T> = (chunks: Chunks, where: string) => Promise<T>

const parseWhole: Parse<Manifest> = async (chunks, where) => {
  const reader = new ManifestReader(where)
  const decoder = new StringDecoder()
  for await (const chunk of chunks) reader.addText(decoder.write(chunk))
  return reader.finish()
}

const parseFirstLine: Parse<{line: string}> = async (chunks) => {
  let line = ''
  for await (const chunk of chunks) {
    line += chunk.toString().split('\n', 1)[0]
    if (chunk.includes('\n')) break
  }
  return {line}
}

async function readWith<T>(files: MirrorFiles, place: string, parse: Parse<T>): Promise<T | undefined> {
  const parsed = await files.read(place, (chunks) => parse(chunks, files.nameAt(place)))
  if (parsed !== 'other') return parsed
  throw new RefreshError('DAMAGED_MANIFEST', `${files.nameAt(place)} is not a regular file.`, [
    'Put the real manifest back in its place.',
  ])
}

async function readLatestWith<T>(files: MirrorFiles, label: string, parse: Parse<T>): Promise<T | undefined> {
  const read = (name: string) => readWith(files, `${labelFolder(label)}/${name}`, parse)
  // A manifest that is listed but was not found has just been committed, or else a remote could not look for it.
  for (let attempt = 0; attempt < 2; attempt++) {
    const parsed = (await read(NEXT_MANIFEST)) ?? (await read(MANIFEST))
    if (parsed || !(await hasManifest(files, label))) return parsed
  }
  throw new RefreshError('RCLONE_FAILED', `The manifest in ${files.nameAt(labelFolder(label))} cannot be fetched.`, [
    'Run the command again.',
  ])
}

async function hasManifest(files: MirrorFiles, label: string): Promise<boolean> {
  return (await files.list(labelFolder(label))).some(({path}) => [MANIFEST, NEXT_MANIFEST].includes(baseName(path)))
}

export function readManifest(files: MirrorFiles, place: string): Promise<Manifest | undefined> {
  return readWith(files, place, parseWhole)
}

export function readLatestManifest(files: MirrorFiles, label: string): Promise<Manifest | undefined> {
  return readLatestWith(files, label, parseWhole)
}

/** Whether the latest manifest is still the one with this id, without reading all of it. */
export async function isLatest(files: MirrorFiles, label: string, id: string | undefined): Promise<boolean> {
  const header = await readLatestWith(files, label, parseFirstLine)
  return id === undefined ? !header : header?.line.includes(`"${id}"`) === true
}

/** Every label with a folder here, even one whose first backup never finished. */
export async function labelsStarted(files: MirrorFiles): Promise<string[]> {
  const folders = (await files.list(LABELS_FOLDER)).filter(({type}) => type !== 'file')
  return folders.flatMap(({path}) => labelOfFolderName(baseName(path)) ?? []).sort()
}

export async function labelsSaved(files: MirrorFiles): Promise<string[]> {
  const started = await labelsStarted(files)
  const saved = await Promise.all(started.map((label) => hasManifest(files, label)))
  return started.filter((_, index) => saved[index])
}
