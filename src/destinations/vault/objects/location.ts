import type {VaultSpec} from '../../../config/types.js'
import {shellPath, shellWord} from '../../../system/shell-words.js'
import {nameOf} from '../../address.js'
import type {DestinationContext} from '../../destination.js'
import {openStore} from '../stores/open-store.js'
import type {Store, StoredObject} from '../stores/store.js'
import {type Memory, stateFolderOf, VaultMemory} from './memory.js'
import {copiesOf, idOf, isSignOfVault, type Kind, originalOf} from './names.js'

/** The place where a vault is or will be: its store, and what that held when last listed. It needs no key. */
export class VaultLocation {
  readonly name: string
  readonly stateFolder: string
  listing: ReadonlyMap<string, StoredObject> = new Map()
  readonly #memory: VaultMemory

  private constructor(
    readonly spec: VaultSpec,
    readonly context: DestinationContext,
    readonly store: Store,
  ) {
    this.name = nameOf(spec)
    this.stateFolder = stateFolderOf(spec)
    this.#memory = new VaultMemory(spec)
  }

  static async open(spec: VaultSpec, context: DestinationContext): Promise<VaultLocation> {
    return new VaultLocation(spec, context, await openStore(spec, context))
  }

  get readsAtOnce(): number {
    return this.store.readConcurrency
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
    return this.#memory.read()
  }

  remember(change: Memory): void {
    this.#memory.change(change)
  }

  /** A command for this label, to suggest. */
  command(name: string, flags: string): string {
    const {configFile, label} = this.context
    const config = configFile === undefined ? 'CONFIG' : shellPath(configFile)
    return `computer-refresh ${name} ${config} --labels ${shellWord(label)} ${flags}`
  }
}
