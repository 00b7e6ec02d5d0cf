// Finds and reads the manifests of the labels in a mirror.

import {createHash} from 'node:crypto'
import {StringDecoder} from 'node:string_decoder'
import type {Manifest, Recall} from '../../manifest/entry.js'
import {isJsonObject, manifestText} from '../../manifest/format.js'
import {LONGEST_LINE, ManifestReader, UnsafeManifestError} from '../../manifest/reader.js'
import {errorCode, RefreshError} from '../../system/errors.js'
import {baseName} from '../../system/paths.js'
import {type Chunks, isUnreadable, type MirrorFiles, unlessUnreadable} from './files.js'
import {isUnmerged, sidesOf} from './git-conflict.js'
import {
  GIT_IGNORE_PLACE,
  LABELS_FOLDER,
  labelFolder,
  labelOfFolderName,
  MANIFEST,
  NEXT_MANIFEST,
  SAVED_CONFIG,
  SPARE_MANIFEST,
  SPARE_MARK,
} from './layout.js'

type Parse<T> = (chunks: Chunks, where: string) => Promise<T>

export interface FoundManifest {
  manifest: Manifest
  /** What is wrong with manifest.jsonl, if it could not be read as it is. */
  flaw?: 'missing' | 'damaged' | 'unmerged'
  /** The other side of git's conflict markers. */
  theirs?: Manifest
}

/** 'altered' if `recall` had entries for a manifest with this header, but the rest of the text is no longer the same. */
async function parseWhole(chunks: Chunks, where: string, recall?: Recall): Promise<Manifest | 'altered'> {
  const reader = new ManifestReader(where)
  const decoder = new StringDecoder()
  const hash = createHash('sha256')
  let known: ReturnType<Recall>
  for await (const chunk of chunks) {
    hash.update(chunk)
    if (known) continue
    const isStarted = reader.header !== undefined
    reader.addText(decoder.write(chunk))
    if (!isStarted && reader.header) known = recall?.(reader.header)
  }
  const digest = hash.digest('hex')
  if (!known) return {...reader.finish(), digest}
  return known.digest === digest ? known : 'altered'
}

/** The manifest's text. Once all of it has been taken, the manifest has its digest. */
export function* textWithDigest(manifest: Manifest): Generator<Uint8Array> {
  const hash = createHash('sha256')
  for (const text of manifestText(manifest)) {
    const bytes = Buffer.from(text)
    hash.update(bytes)
    yield bytes
  }
  manifest.digest = hash.digest('hex')
}

const parseFirstLine: Parse<{line: string}> = async (chunks) => {
  let line = ''
  for await (const chunk of chunks) {
    line += chunk.toString().split('\n', 1)[0]
    if (chunk.includes('\n') || line.length > LONGEST_LINE) break
  }
  return {line}
}

function idIn(line: string | undefined): string | undefined {
  try {
    const header: unknown = JSON.parse(line?.replace(/^\ufeff/, '') ?? '')
    return isJsonObject(header) && typeof header.id === 'string' ? header.id : undefined
  } catch {
    return undefined
  }
}

async function readWith<T>(files: MirrorFiles, place: string, parse: Parse<T>): Promise<T | undefined> {
  const parsed = await files.read(place, (chunks) => parse(chunks, files.nameAt(place)))
  if (parsed !== 'other') return parsed
  throw new UnsafeManifestError(`${files.nameAt(place)} is not a regular file.`, [
    'Put the real manifest back in its place.',
  ])
}

export async function readManifest(files: MirrorFiles, place: string, recall?: Recall): Promise<Manifest | undefined> {
  const manifest = await readWith(files, place, (chunks, where) => parseWhole(chunks, where, recall))
  return manifest === 'altered' ? readManifest(files, place) : manifest
}

/** For a `catch`: a manifest that is damaged, or is none at all, counts as absent. */
export function unlessDamage(error: unknown): undefined {
  if (errorCode(error) !== 'DAMAGED_MANIFEST') throw error
}

/** A manifest's id, without reading all of it. */
export async function idAt(files: MirrorFiles, place: string): Promise<string | undefined> {
  return idIn((await readWith(files, place, parseFirstLine).catch(unlessUnreadable))?.line)
}

/** A release that knows no spare takes one mark away just before any label commits, and the other after this one has. */
export async function isSpareCurrent(files: MirrorFiles, label: string): Promise<boolean> {
  const places = [GIT_IGNORE_PLACE, `${labelFolder(label)}/${SAVED_CONFIG}`]
  return (await Promise.all(places.map((place) => files.textAt(place)))).every((text) => text?.includes(SPARE_MARK))
}

/** `id` is the real manifest's, if that much of it can be read. */
async function readSpare(files: MirrorFiles, label: string, id?: string): Promise<Manifest | undefined> {
  if (!(await isSpareCurrent(files, label))) return undefined
  const spare = await readManifest(files, `${labelFolder(label)}/${SPARE_MANIFEST}`).catch(unlessDamage)
  return id === undefined || spare?.header.id === id ? spare : undefined
}

/** What manifest.jsonl says, or would say if it were sound. */
export async function findSettledManifest(
  files: MirrorFiles,
  label: string,
  recall?: Recall,
): Promise<FoundManifest | undefined> {
  const place = `${labelFolder(label)}/${MANIFEST}`
  try {
    const manifest = await readManifest(files, place, recall)
    if (manifest) return {manifest}
  } catch (error) {
    // That the spare can be read shows that the trouble is with one file.
    const standIn = isUnreadable(error) && (await readSpare(files, label).catch(unlessUnreadable))
    if (standIn) return {manifest: standIn, flaw: 'damaged'}
    if (errorCode(error) !== 'DAMAGED_MANIFEST' || error instanceof UnsafeManifestError) throw error
    const line = (await readWith(files, place, parseFirstLine))?.line ?? ''
    const sides = isUnmerged(line) ? await readWith(files, place, sidesOf) : undefined
    if (sides) return {manifest: sides.ours, theirs: sides.theirs, flaw: 'unmerged'}
    const spare = await readSpare(files, label, idIn(line))
    if (spare) return {manifest: spare, flaw: 'damaged'}
    throw error
  }
  // A manifest that is listed but was not found has just been committed, or else a remote could not look for it.
  const names = await namesInLabel(files, label)
  const spare = names.includes(SPARE_MANIFEST) && !names.some(isManifest) && (await readSpare(files, label))
  return spare ? {manifest: spare, flaw: 'missing'} : undefined
}

export async function findLatestManifest(
  files: MirrorFiles,
  label: string,
  recall?: Recall,
): Promise<FoundManifest | undefined> {
  for (let attempt = 0; attempt < 2; attempt++) {
    const manifest = await readManifest(files, `${labelFolder(label)}/${NEXT_MANIFEST}`)
    const found = manifest ? {manifest} : await findSettledManifest(files, label, recall)
    if (found || !(await namesInLabel(files, label)).some(isManifest)) return found
  }
  throw new RefreshError('RCLONE_FAILED', `The manifest in ${files.nameAt(labelFolder(label))} cannot be fetched.`, [
    'Run the command again.',
  ])
}

export async function readLatestManifest(files: MirrorFiles, label: string): Promise<Manifest | undefined> {
  return (await findLatestManifest(files, label))?.manifest
}

/** Whether the latest manifest is still the one with this id. If so, it is seldom read to its end. */
export async function isLatest(files: MirrorFiles, label: string, id: string | undefined): Promise<boolean> {
  const idOf = (name: string) => idAt(files, `${labelFolder(label)}/${name}`)
  const found = (await idOf(NEXT_MANIFEST)) ?? (await idOf(MANIFEST))
  return id === (found ?? (await readLatestManifest(files, label))?.header.id)
}

const isManifest = (name: string): boolean => name === MANIFEST || name === NEXT_MANIFEST

async function namesInLabel(files: MirrorFiles, label: string): Promise<string[]> {
  return (await files.list(labelFolder(label))).map(({path}) => baseName(path))
}

/** Every label with a folder here, even one whose first backup never finished. */
export async function labelsStarted(files: MirrorFiles): Promise<string[]> {
  const folders = (await files.list(LABELS_FOLDER)).filter(({type}) => type !== 'file')
  return folders.flatMap(({path}) => labelOfFolderName(baseName(path)) ?? []).sort()
}

export async function labelsSaved(files: MirrorFiles): Promise<string[]> {
  const started = await labelsStarted(files)
  const isSaved = async (label: string): Promise<boolean> => {
    const names = await namesInLabel(files, label)
    return names.some(isManifest) || (names.includes(SPARE_MANIFEST) && (await isSpareCurrent(files, label)))
  }
  const saved = await Promise.all(started.map(isSaved))
  return started.filter((_, index) => saved[index])
}
