// `restore FOLDER`: the YAML file is not at hand, so each label's saved part of it stands in.
import fs from 'node:fs'
import {join, resolve} from 'node:path'
import {parseConfig} from '../../config/load.js'
import type {Config, DestinationSpec, Label} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import {openDestination} from '../../destinations/open.js'
import {statIfPresent} from '../../system/disk.js'
import {RefreshError, UsageError} from '../../system/errors.js'
import type {RunOptions} from '../run.js'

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

export async function savedConfigOf(
  spec: DestinationSpec,
  path: string,
  {prompts, signal}: RunOptions,
): Promise<Config> {
  const open = (label: string) => openDestination(spec, {label, keepDays: 0, notify() {}, prompts, signal})
  const top = await open('')
  const names = await top.labels().finally(() => top.close())
  const labels: Label[] = []
  for (const name of names) {
    const destination = await open(name)
    const text = (await destination.read().finally(() => destination.close()))?.manifest.header.config ?? ''
    // Its own destination is replaced, so a relative one is resolved where it can clash with no source.
    const [label] = (await parseConfig(text, join(resolve(path), '_refresh', 'labels', 'saved', 'config.yml'))).labels
    if (!label) throw new RefreshError('DAMAGED_MANIFEST', `The config saved for "${name}" in ${path} is empty.`)
    labels.push({...label, name, destination: spec})
  }
  if (labels.length > 0) return {file: resolve(path), labels}
  throw new UsageError(
    `${path} is not a YAML file, and holds no ${isEncrypted(spec) ? 'snapshot' : 'backup with a saved config'}.`,
    ['Give the YAML file, or the folder or zip that is a `destination` in it.'],
  )
}
