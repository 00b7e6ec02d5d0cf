import {join} from 'node:path'
import type {DestinationSpec} from '../../../config/types.js'
import {readState, stateKey, statePath, writeState} from '../../../system/state.js'
import {identityOf, nameOf} from '../../address.js'
import type {DestinationContext} from '../../destination.js'
import {openStore} from '../stores/open-store.js'
import type {Store, StoredObject} from '../stores/store.js'
import {copiesOf, idOf, isSignOfVault, type Kind, originalOf} from './names.js'

export type VaultSpec = Exclude<DestinationSpec, {type: 'zip'}>

/** What this machine remembers of the vault at one address. */
interface Memory {
  /** Of the key that last opened it. */
  fingerprint?: string
  /** The highest sequence seen, by label tag. */
  latest?: Record<string, number>
  /** Copies that were found damaged, for the next backup to mend. */
  damaged?: string[]
  /** How key.age was listed when it was last found good. */
  goodKeyListing?: string
  /** Locks of ours that could not be removed. */
  abandonedLocks?: string[]
}

export function stateFolderOf(spec: VaultSpec): string {
  return statePath('vaults', stateKey(identityOf(spec)))
}

export function memoryIn(stateFolder: string): Memory {
  return readState<Memory>(join(stateFolder, 'memory.json')) ?? {}
}

/** The place where a vault is or will be: its store, and what that held when last listed. It needs no key. */
export class VaultLocation {
  readonly name: string
  readonly stateFolder: string
  listing: ReadonlyMap<string, StoredObject> = new Map()

  private constructor(
    readonly spec: VaultSpec,
    readonly context: DestinationContext,
    readonly store: Store,
  ) {
    this.name = nameOf(spec)
    this.stateFolder = stateFolderOf(spec)
  }

  static async open(spec: VaultSpec, context: DestinationContext): Promise<VaultLocation> {
    return new VaultLocation(spec, context, await openStore(spec, context))
  }

  get readsAtOnce(): number {
    return this.store.readConcurrency ?? this.store.concurrency
  }

  async relist(): Promise<void> {
    this.listing = new Map((await this.store.list('')).map((object) => [object.key, object]))
  }

  holdsVault(): boolean {
    return [...this.listing.keys()].some(isSignOfVault)
  }

  /** Whether any copy of it was listed. */
  has(name: string): boolean {
    return copiesOf(name).some((copy) => this.listing.has(copy))
  }

  names(): string[] {
    return [...new Set([...this.listing.keys()].map(originalOf))]
  }

  ids(kind: Kind): string[] {
    return this.names().flatMap((name) => idOf(kind, name) ?? [])
  }

  /** Of all the copies of these objects. */
  bytesOf(names: readonly string[]): number {
    return names.flatMap(copiesOf).reduce((sum, copy) => sum + (this.listing.get(copy)?.size ?? 0), 0)
  }

  get memory(): Memory {
    return memoryIn(this.stateFolder)
  }

  remember(change: Memory): void {
    writeState(join(this.stateFolder, 'memory.json'), {...this.memory, ...change})
  }
}
