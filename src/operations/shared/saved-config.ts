// A backup folder or zip in place of CONFIG: the YAML file is not at hand, so each label's saved part of it stands in.
import fs from 'node:fs'
import {join, relative, resolve} from 'node:path'
import {parseConfig} from '../../config/load.js'
import type {Config, DestinationSpec, Label} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import type {Destination} from '../../destinations/destination.js'
import {LABELS_FOLDER} from '../../destinations/mirror/layout.js'
import {openDestination} from '../../destinations/open.js'
import {namesIn, statIfPresent} from '../../system/disk.js'
import {errorCode, RefreshError, UsageError} from '../../system/errors.js'
import {shellPath} from '../../system/shell-words.js'
import {configOf, type RunOptions} from './run.js'

function startsLikeZip(path: string): boolean {
  const descriptor = fs.openSync(path, 'r')
  try {
    const start = Buffer.alloc(4)
    fs.readSync(descriptor, start)
    return start.toString('latin1') === 'PK\x03\x04'
  } finally {
    fs.closeSync(descriptor)
  }
}

/** The destination that this path is, if it is one and not a YAML file. */
export function destinationAt(given: string): DestinationSpec | undefined {
  const path = resolve(given)
  try {
    const stats = statIfPresent(path)
    if (stats?.isDirectory())
      return {type: 'folder', path, encrypt: statIfPresent(join(path, 'vault.age')) !== undefined, limit: 0}
    return stats?.isFile() && startsLikeZip(path) ? {type: 'zip', path} : undefined
  } catch {
    // Reading it as a YAML file gives the better message.
    return undefined
  }
}

/** By its outside alone. */
export function isBackup(path: string): boolean {
  const spec = destinationAt(path)
  return spec !== undefined && (spec.type === 'zip' || isEncrypted(spec) || fs.existsSync(join(path, LABELS_FOLDER)))
}

const MOST_NAMED = 10

/** The YAML files in a folder, or else the backups up to two levels down, where `init` puts them. */
async function candidatesIn(folder: string): Promise<string[]> {
  const {mayBeConfigFile} = await import('../../config/recognise.js')
  const childrenOf = (path: string): string[] => {
    try {
      return namesIn(path)
        .sort()
        .map((name) => join(path, name))
    } catch {
      return []
    }
  }
  const isBackupFolder = (path: string): boolean => destinationAt(path)?.type === 'folder' && isBackup(path)
  const children = childrenOf(folder)
  const files = children.filter((path) => /\.ya?ml$/.test(path) && mayBeConfigFile(path))
  if (files.length > 0) return files
  return children.flatMap((path) => (isBackupFolder(path) ? path : childrenOf(path).filter(isBackupFolder)))
}

const EMPTY_LABEL = {
  line: 1,
  keepDays: 0,
  rules: [],
  mappings: [],
  listings: [],
  appConfigs: [],
  auditIgnore: [],
  savedText: '',
}

/** Undefined if its manifest cannot be used. The command then meets the same error, which fails that label alone. */
async function savedLabelIn(destination: Destination, name: string, path: string): Promise<Label | undefined> {
  let text: string
  try {
    text = (await destination.read())?.manifest.header.config ?? ''
  } catch (error) {
    if (['DAMAGED_MANIFEST', 'NEWER_FORMAT'].includes(errorCode(error) ?? '')) return undefined
    throw error
  } finally {
    await destination.close()
  }
  if (text === '') throw new RefreshError('DAMAGED_MANIFEST', `The config saved for "${name}" in ${path} is empty.`)
  // Its own destination is replaced, so a relative one is resolved where it can clash with no source.
  return (await parseConfig(text, join(resolve(path), '_refresh', 'labels', 'saved', 'config.yml'))).labels[0]
}

export async function savedConfigOf(
  spec: DestinationSpec,
  path: string,
  {prompts, signal, labels: chosen}: RunOptions,
  command = 'restore',
): Promise<Config> {
  const open = (label: string) => openDestination(spec, {label, keepDays: 0, notify() {}, prompts, signal})
  const top = await open('')
  const names = await top.labels().finally(() => top.close())
  const labels: Label[] = []
  for (const name of names) {
    const isChosen = chosen?.includes(name) ?? true
    const saved = isChosen ? await savedLabelIn(await open(name), name, path) : undefined
    labels.push({...(saved ?? EMPTY_LABEL), name, destination: spec})
  }
  if (labels.length > 0) return {file: resolve(path), labels}
  const candidates = (await candidatesIn(resolve(path))).slice(0, MOST_NAMED)
  if (candidates.length > 0) {
    const rest = command === 'search' ? ' GLOB' : ''
    throw new UsageError(
      `${path} is not itself a backup, but holds ${candidates.map((each) => relative(path, each)).join(', ')}.`,
      candidates.map((each) => `Try: computer-refresh ${command} ${shellPath(each)}${rest}`),
    )
  }
  throw new UsageError(
    `${path} is not a YAML file, and holds no ${isEncrypted(spec) ? 'snapshot' : 'backup with a saved config'}.`,
    ['Give the YAML file, or the folder or zip that is a `destination` in it.'],
    isBackup(path) ? 'USAGE' : 'CONFIG',
  )
}

/** `isSaved` says that it came out of a backup, which others may have altered. */
export async function configOrSaved(
  given: Config | string,
  options: RunOptions,
  command: string,
): Promise<{config: Config; isSaved: boolean}> {
  const spec = typeof given === 'string' ? destinationAt(given) : undefined
  const config = await (spec ? savedConfigOf(spec, given as string, options, command) : configOf(given))
  return {config, isSaved: spec !== undefined}
}
