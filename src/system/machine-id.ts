// The id by which this machine knows its own backups. It lives in local state.
import fs from 'node:fs'
import {writeAtomically} from './atomic-write.js'
import {ifPresent} from './disk.js'
import {randomId} from './ids.js'
import {replaceStateFile, statePath, statePlaces} from './state.js'

/** For a run that finds no room for an id anywhere. */
let unsavedMachineId: string | undefined

const idAt = (path: string): string | undefined => ifPresent(() => fs.readFileSync(path, 'utf8').trim()) || undefined

/** Undefined until something has needed an id, so that looking at a backup creates no state. */
export function knownMachineId(): string | undefined {
  return idAt(statePath('machine-id')) ?? statePlaces('machine-id').map(idAt).find(Boolean)
}

function writeFirstId(path: string, id: string): void {
  const draft = `${path}.${randomId()}`
  writeAtomically(draft, `${id}\n`)
  try {
    // A link appears whole and replaces nothing, so runs that start together all end up with the first one's id.
    fs.linkSync(draft, path)
  } catch {
    // Unless another run got there first, the file was left empty or this file system has no hard links.
    if (!idAt(path)) fs.renameSync(draft, path)
  } finally {
    fs.rmSync(draft, {force: true})
  }
}

/** An id that was made while the disk was full moves to its own place once there is room. */
export function machineId(): string {
  const path = statePath('machine-id')
  const id = knownMachineId() ?? unsavedMachineId ?? randomId(16)
  if (!idAt(path)) unsavedMachineId = replaceStateFile(path, (place) => writeFirstId(place, id)) ? undefined : id
  return knownMachineId() ?? id
}
