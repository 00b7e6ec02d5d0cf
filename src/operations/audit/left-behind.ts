// A label that is renamed, moved or encrypted leaves its plain copies where they were, and no backup ever clears them.

import fs from 'node:fs'
import {setImmediate as nextTurn} from 'node:timers/promises'
import type {Config, DestinationSpec} from '../../config/types.js'
import {identityOf, isEncrypted, localPathOf, nameOf} from '../../destinations/address.js'
import type {PlainCopy} from '../../destinations/destination.js'
import {openDestination} from '../../destinations/open.js'
import {isFromThisMachine} from '../../ledger/ledger.js'
import {isFileEntry} from '../../manifest/entry.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {commandFor, type Finding} from '../../sections/finding.js'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {isWithin, withTilde} from '../../system/paths.js'
import {Scratch} from '../../system/scratch.js'
import {shellPath} from '../../system/shell-words.js'
import type {Ignored} from '../shared/ignored.js'
import {plainPlaces} from '../shared/plain-places.js'
import type {CopiedPaths} from './copied-paths.js'
import {secretInCopy} from './previous-versions.js'

export interface LeftBehind {
  findings: Finding[]
  /** A sentence for each such backup. */
  remarks: string[]
}

export interface LeftBehindInput {
  config: Config
  copies: CopiedPaths
  ignored: Ignored
  signal?: AbortSignal
}

/** The plain destinations that this YAML file has, or had; and `mirrors`, which were met in the home. */
function placesToSearch(config: Config, mirrors: readonly string[]): DestinationSpec[] {
  const specs: DestinationSpec[] = [
    ...config.labels.map(({destination}) => destination).filter((spec) => !isEncrypted(spec)),
    ...plainPlaces().flatMap((place) => (place.config === config.file ? place.destination : [])),
    ...mirrors.map((path): DestinationSpec => ({type: 'folder', path, encrypt: false, limit: 0})),
  ]
  return [...new Map(specs.map((spec) => [identityOf(spec), spec])).values()]
}

function isInUse(config: Config, spec: DestinationSpec, label: string): boolean {
  const isIt = (destination: DestinationSpec, name: string): boolean =>
    name === label && identityOf(destination) === identityOf(spec)
  const isOtherFile = (file: string): boolean => file !== config.file && fs.existsSync(file)
  return (
    config.labels.some(({destination, name}) => isIt(destination, name)) ||
    plainPlaces().some((place) => isIt(place.destination, place.label) && isOtherFile(place.config))
  )
}

/** A copy is deleted only once its source is safe, as it may be the last one. */
function fixFor({config, copies, ignored}: LeftBehindInput, source: string, copy: PlainCopy): string {
  if (copies.isSaved(source) || ignored.has(source)) return copy.removeCommand
  if (!lstatIfPresent(source)) {
    return `${withTilde(source)} is gone, so keep this copy somewhere private if you need it. To delete it: ${copy.removeCommand}`
  }
  return [
    commandFor(config, 'add', '--encrypt', shellPath(source)),
    commandFor(config, 'backup'),
    copy.removeCommand,
  ].join(' && ')
}

async function checkLabel(
  spec: DestinationSpec,
  label: string,
  input: LeftBehindInput,
  scratch: Scratch,
): Promise<LeftBehind | undefined> {
  const {signal, ignored} = input
  const destination = await openDestination(spec, {label, keepDays: 0, notify() {}, signal})
  try {
    const manifest = (await destination.read())?.manifest
    if (!manifest || !isFromThisMachine(manifest)) return undefined
    const findings: Finding[] = []
    const look = async (copy: PlainCopy | undefined, fix: (copy: PlainCopy) => string): Promise<void> => {
      await nextTurn(undefined, {signal})
      const path = copy?.file ?? copy?.zip
      // An altered manifest must not lead, through a link, to advice to delete some other file.
      const isOutside = copy?.file !== undefined && !isWithin(realPath(localPathOf(spec) ?? ''), realPath(copy.file))
      const holds = copy && !isOutside && !(path && ignored.has(path)) && (await secretInCopy(copy, scratch))
      if (!holds) return
      const what = copy.file === undefined ? `the copy of ${copy.place} that` : 'this copy, which'
      findings.push({
        kind: 'secret',
        label,
        path,
        message: `${what} an earlier "${label}" label left behind${copy.file ? ',' : ''} holds ${holds} in the clear`,
        fix: fix(copy),
      })
    }
    for (const entry of manifest.entries.filter(isFileEntry))
      await look(await destination.plainCopyOf?.(entry), (copy) => fixFor(input, sourcePathOf(entry), copy))
    for (const version of (await destination.previousVersions?.()) ?? [])
      await look(version, (copy) => copy.removeCommand)
    return {
      findings,
      remarks: [
        `${nameOf(spec)} still holds the plain copies of "${label}", which the YAML file no longer sends there.`,
      ],
    }
  } finally {
    await destination.close()
  }
}

export async function findLeftBehind(input: LeftBehindInput, mirrors: readonly string[]): Promise<LeftBehind> {
  const {config, signal, ignored} = input
  const found: LeftBehind = {findings: [], remarks: []}
  const scratch = new Scratch()
  for (const spec of placesToSearch(config, mirrors).filter((each) => !ignored.has(localPathOf(each) ?? '/'))) {
    try {
      const top = await openDestination(spec, {label: '', keepDays: 0, notify() {}, signal})
      const labels = await top.labels().finally(() => top.close())
      for (const label of labels.filter((name) => !isInUse(config, spec, name))) {
        const left = await checkLabel(spec, label, input, scratch)
        found.findings.push(...(left?.findings ?? []))
        found.remarks.push(...(left?.remarks ?? []))
      }
    } catch (error) {
      signal?.throwIfAborted()
      found.remarks.push(
        `${nameOf(spec)} could not be searched for plain copies that were left behind: ${reasonOf(error)}`,
      )
    } finally {
      scratch.remove()
    }
  }
  return found
}
