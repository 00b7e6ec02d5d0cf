import type {VaultSpec} from '../../config/types.js'
import type {Recall} from '../../manifest/entry.js'
import {RefreshError, UsageError} from '../../system/errors.js'
import type {LeaseLock} from '../../system/lease-lock.js'
import type {Backup, Destination, DestinationContext, Writer} from '../destination.js'
import {manifestObjectsOf, VaultBackup} from './backup.js'
import {createVault, refusePlainMirror} from './keys/create.js'
import {isUnfinished, mendWrappedKey, writeKeyObjects} from './keys/marker.js'
import {type Unlocked, unlock} from './keys/unlock.js'
import {acquireLock} from './lock.js'
import {conflictsIn} from './objects/conflicts.js'
import {ObjectFault} from './objects/envelope.js'
import {VaultLocation} from './objects/location.js'
import {copiesOf, MARKER, originalOf, WRAPPED_KEY} from './objects/names.js'
import type {Objects} from './objects/objects.js'
import type {VaultKey} from './objects/vault-key.js'
import {catalogOf} from './snapshots/catalog.js'
import {headAt} from './snapshots/chosen.js'
import {type Contents, readContents} from './snapshots/contents.js'
import {SnapshotHistory} from './snapshots/history.js'
import {headOf} from './snapshots/revisions.js'
import {refuseIncomplete} from './snapshots/succession.js'
import {VaultWriter} from './writer.js'

export async function openVault(spec: VaultSpec, context: DestinationContext): Promise<Vault> {
  return new Vault(await VaultLocation.open(spec, context))
}

/** One label's view of an encrypted destination, which is unlocked on first use. */
export class Vault implements Destination {
  #unlocked: Unlocked | undefined

  constructor(readonly location: VaultLocation) {}

  /** Lists the store afresh. Undefined where there is no vault yet. */
  async open(): Promise<Objects | undefined> {
    if (this.#unlocked) await this.location.relist()
    else this.#unlocked = await unlock(this.location)
    if (!this.#unlocked) refusePlainMirror(this.location)
    return this.#unlocked?.objects
  }

  /** The key, if there is a vault and no passphrase opens it. */
  async keyWithoutPassphrase(): Promise<VaultKey | undefined> {
    const objects = await this.open()
    return copiesOf(WRAPPED_KEY).some((copy) => this.location.listing.has(copy)) ? undefined : objects?.key
  }

  /** Whether this run needed the passphrase. */
  get wasLocked(): boolean {
    return this.#unlocked?.wrapped !== undefined
  }

  async read(at?: string, recall?: Recall): Promise<Backup | undefined> {
    const objects = await this.open()
    if (!objects && at !== undefined) throw new UsageError(`${this.location.name} holds no snapshots yet.`)
    if (!objects) return undefined
    const history = new SnapshotHistory(objects)
    const head =
      at === undefined ? (await history.latest())?.head : await headAt(history, this.location.context.label, at)
    if (!head) return undefined
    const backup = new VaultBackup(objects, await readContents(objects, head, recall), history.needsSuccessor(head))
    if (at !== undefined) return backup
    const hidden = conflictsIn(this.location).filter(({isOnlyCopy}) => isOnlyCopy)
    backup.stranded = [...(await history.verdicts()).stranded, ...hidden].map(({message, fix}) => ({message, fix}))
    return backup
  }

  async begin(base: Backup | undefined): Promise<Writer> {
    const {objects, lock} = await this.#lock()
    try {
      const history = new SnapshotHistory(objects)
      const head = (await history.latest())?.head
      if (head?.header.id !== base?.manifest.header.id) {
        throw new RefreshError('CHANGED', `Another backup reached ${this.location.name} after this one began.`, [
          'Nothing was changed. Run the command again.',
        ])
      }
      // A prune may have moved the base's content since it was read.
      const known = base instanceof VaultBackup && base.snapshot.head.name === head?.name ? base.snapshot : undefined
      const contents = known ?? (head && (await readContents(objects, head)))
      await refuseIncomplete(this.location, history, contents)
      await this.#mend(objects, contents)
      return new VaultWriter(objects, lock, history, contents && this.#reusable(contents))
    } catch (error) {
      await lock.release()
      throw error
    }
  }

  async #lock(): Promise<{objects: Objects; lock: LeaseLock}> {
    // Another label may have started the vault since this one looked.
    const objects = this.#unlocked?.objects ?? (await this.open())
    if (objects) return {objects, lock: await acquireLock(objects)}
    const created = await createVault(this.location)
    this.#unlocked = {objects: created.objects}
    return created
  }

  async #mend(objects: Objects, base: Contents | undefined): Promise<void> {
    const wrapped = this.#unlocked?.wrapped
    if (wrapped && isUnfinished(this.location)) await writeKeyObjects(objects, wrapped)
    const copies = objects.toMend([MARKER, ...(base ? manifestObjectsOf(base) : [])])
    for (const copy of copies) await (originalOf(copy) === WRAPPED_KEY ? mendWrappedKey(objects) : objects.mend(copy))
    if (this.location.memory.damaged?.length) this.location.remember({damaged: []})
    if (copies.length > 0) await this.location.relist()
  }

  /** Without the parts that this run has found it could read only from the cache. */
  #reusable(contents: Contents): Contents {
    return {...contents, parts: contents.parts.filter(({object}) => this.#unlocked?.objects.isSound(object))}
  }

  async labels(): Promise<string[]> {
    const objects = await this.open()
    if (!objects) return []
    const labels = new Map<string, string>()
    for (const snapshot of catalogOf(objects).snapshots) {
      const head = labels.has(snapshot.tag) ? undefined : await headOf(objects, snapshot)
      if (head && !(head instanceof ObjectFault)) labels.set(snapshot.tag, head.header.label)
    }
    return [...labels.values()].sort()
  }

  close(): Promise<void> {
    return this.location.store.close()
  }
}
