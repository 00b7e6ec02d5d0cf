// What this machine remembers of the vault at one address. Drives that take turns there are remembered apart.
import {join} from 'node:path'
import type {DestinationSpec} from '../../../config/types.js'
import {readState, stateKey, statePath, writeState} from '../../../system/state.js'
import {driveIdOf, wasOnAnotherDrive} from '../../../system/whereabouts.js'
import {identityOf, localPathOf} from '../../address.js'

export interface Memory {
  /** Of the key that last opened it. */
  fingerprint?: string
  /** The keys of the vaults that were here before: true for one that the user still writes to, in turns with this. */
  earlierKeys?: Record<string, boolean>
  /** The highest sequence seen, by label tag. */
  latest?: Record<string, number>
  /** The series of the latest snapshot, by label tag. */
  series?: Record<string, string>
  /** The last unbroken run of sequences that this machine wrote, by label tag. */
  written?: Record<string, {from: number; to: number}>
  /** What the clock said at the first two prunes and the last since the snapshot of this sequence, by label tag. */
  prunes?: Record<string, {sequence: number; times: number[]}>
  /** Objects that a prune has found dead, and may not have removed yet. */
  doomed?: string[]
  /** Copies that were found damaged, for the next backup to mend. */
  damaged?: string[]
  /** How key.age was listed when it was last found good. */
  goodKeyListing?: string
  /** Locks of ours that could not be removed. */
  abandonedLocks?: string[]
}

/** The drive that was seen last is at the top. A file that names no drive is of the one that had the last backup. */
interface MemoryFile extends Memory {
  drive?: string
  otherDrives?: Record<string, Memory>
}

/** The change that begins the memory of a vault, in place of any other that was there. */
export function freshMemory(fingerprint: string, before: Memory, takesTurns = false): Memory {
  const earlierKeys = {...before.earlierKeys, ...(before.fingerprint && {[before.fingerprint]: takesTurns})}
  return {fingerprint, earlierKeys, latest: {}, series: {}, written: {}, prunes: {}, doomed: [], damaged: []}
}

export function stateFolderOf(spec: DestinationSpec): string {
  return statePath('vaults', stateKey(identityOf(spec)))
}

const memoryPath = (spec: DestinationSpec): string => join(stateFolderOf(spec), 'memory.json')

/** Of the vault that this machine saw there last, whether or not its drive is connected. */
export function lastFingerprintAt(spec: DestinationSpec): string | undefined {
  return readState<MemoryFile>(memoryPath(spec))?.fingerprint
}

/** The memory of the vault on the drive that is there now. */
export class VaultMemory {
  readonly #path: string
  readonly #drive: string
  readonly #lastDrive: string
  /** What a full disk would not take holds for this run all the same. */
  #unsaved: MemoryFile | undefined

  constructor(spec: DestinationSpec) {
    const folder = localPathOf(spec)
    this.#path = memoryPath(spec)
    this.#drive = folder === undefined ? '' : driveIdOf(folder)
    this.#lastDrive = this.#drive && wasOnAnotherDrive(folder as string) ? 'unknown' : this.#drive
  }

  read(): MemoryFile {
    const {
      drive = this.#lastDrive,
      otherDrives = {},
      ...last
    } = this.#unsaved ?? readState<MemoryFile>(this.#path) ?? {}
    const {[this.#drive]: here, ...others} = {...otherDrives, [drive]: last}
    return {...here, drive: this.#drive, otherDrives: others}
  }

  change(change: Memory): void {
    const next = {...this.read(), ...change}
    writeState(this.#path, next)
    this.#unsaved = JSON.stringify(readState(this.#path)) === JSON.stringify(next) ? undefined : next
  }
}
