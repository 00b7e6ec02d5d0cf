// Local state: caches, keys, undo journals and this machine's id. Private, never backed up, not needed to restore.
import fs from 'node:fs'
import {join} from 'node:path'
import {writeAtomically} from './atomic-write.js'
import {ifPresent} from './disk.js'
import {ifAble} from './errors.js'
import {randomId, sha256Of} from './ids.js'
import {xdgFolder} from './paths.js'

export function statePath(...parts: string[]): string {
  return join(xdgFolder('XDG_STATE_HOME', '.local/state'), 'computer-refresh', ...parts)
}

export function makeStateDirectory(...parts: string[]): string {
  fs.mkdirSync(statePath(...parts), {recursive: true, mode: 0o700})
  return statePath(...parts)
}

/** A file name that stands for the things that some state is about, such as a destination and a label. */
export function stateKey(...subjects: string[]): string {
  return sha256Of(JSON.stringify(subjects)).slice(0, 32)
}

/** A record that this program wrote. One that is absent or cut short reads as undefined. */
export function readState<T>(path: string): T | undefined {
  const text = ifPresent(() => fs.readFileSync(path, 'utf8'))
  return text === undefined ? undefined : ifAble(() => JSON.parse(text) as T)
}

export function writeState(path: string, value: unknown): void {
  const text = `${JSON.stringify(value)}\n`
  if (ifPresent(() => fs.readFileSync(path, 'utf8')) !== text) writeAtomically(path, text, {durable: false})
}

/** Undefined until something has needed an id, so that looking at a backup creates no state. */
export function knownMachineId(): string | undefined {
  return ifPresent(() => fs.readFileSync(statePath('machine-id'), 'utf8').trim()) || undefined
}

export function machineId(): string {
  const known = knownMachineId()
  if (known) return known
  const id = randomId(16)
  const path = join(makeStateDirectory(), 'machine-id')
  const draft = `${path}.${id}`
  writeAtomically(draft, `${id}\n`)
  try {
    // A link appears whole and replaces nothing, so runs that start together all end up with the first one's id.
    fs.linkSync(draft, path)
  } catch {
    // Unless another run got there first, the file was left empty or this file system has no hard links.
    if (!knownMachineId()) fs.renameSync(draft, path)
  } finally {
    fs.rmSync(draft, {force: true})
  }
  return knownMachineId() ?? id
}
