// The order of the steps is what makes prune safe: see "Pruning" in docs/vault-format.md.

import {RefreshError} from '../../../system/errors.js'
import type {LeaseLock} from '../../../system/lease-lock.js'
import {acquireLock} from '../lock.js'
import {objectName} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'
import {indexName} from '../packs/pack-index.js'
import {catalogOf} from '../snapshots/catalog.js'
import {objectsOf} from '../snapshots/head.js'
import {type PrunePlan, planPrune} from './plan.js'
import {movePieces, reviseSnapshots} from './repack.js'

export interface Pruned {
  snapshotsRemoved: number
  snapshotsKept: number
  packsRemoved: number
  packsRewritten: number
  /** An estimate in a dry run. */
  bytesFreed: number
}

interface Removal {
  indexes: string[]
  snapshots: string[]
  contents: string[]
}

/** `kept` are the snapshots with the revisions that stay, and `emptied` the ids of the packs that were copied. */
function removalOf({location}: Objects, plan: PrunePlan, kept: PrunePlan['kept'], emptied: readonly string[]): Removal {
  const outdated = kept.flatMap(({snapshot, head}) => snapshot.revisions.filter(({name}) => name !== head.name))
  const snapshots = [...plan.expired.flatMap(({revisions}) => revisions), ...outdated].map(({name}) => name)
  if (!plan.data) return {indexes: [], snapshots, contents: []}
  const packs = [...plan.data.unused, ...emptied]
  const needed = new Set(objectsOf(kept.flatMap(({head}) => head.parts)))
  const parts = location.ids('parts').map((id) => objectName('parts', id))
  const contents = [...parts.filter((name) => !needed.has(name)), ...packs.map((id) => objectName('packs', id))]
  const listed = (name: string): boolean => location.has(name)
  return {indexes: packs.map(indexName).filter(listed), snapshots, contents: contents.filter(listed)}
}

const namesIn = ({indexes, snapshots, contents}: Removal): string[] => [...indexes, ...snapshots, ...contents]

function summaryOf(plan: PrunePlan, removal: Removal, packsRewritten: number, bytesFreed: number): Pruned {
  const packsRemoved = removal.contents.filter((name) => name.startsWith('packs/')).length - packsRewritten
  return {snapshotsRemoved: plan.expired.length, snapshotsKept: plan.keptHere, packsRemoved, packsRewritten, bytesFreed}
}

async function apply(objects: Objects, lock: LeaseLock): Promise<Pruned> {
  const {location} = objects
  const plan = await planPrune(objects, lock.takenAt)
  const storedBefore = location.bytesOf(location.names())
  const stems = new Set(catalogOf(objects).snapshots.map(({stem}) => stem))
  const moves = await movePieces(objects, plan.data?.mostlyDead ?? new Map())
  const kept = plan.data ? await reviseSnapshots(objects, plan.kept, plan.data.reader, moves) : plan.kept
  const emptied = [...new Set([...moves.keys()].map(({pack}) => pack.id))]
  const removal = removalOf(objects, plan, kept, emptied)
  await objects.remove(removal.indexes)
  await lock.assertHeld()
  if (catalogOf(objects).snapshots.some(({stem}) => !stems.has(stem))) {
    throw new RefreshError('CHANGED', `A backup reached ${location.name} while it was being pruned.`, [
      'No snapshot or file was removed. Run the command again.',
    ])
  }
  // From here on no backup can come to need what is removed, however long this run is held up.
  const freed =
    storedBefore - location.bytesOf(location.names()) + location.bytesOf([...removal.snapshots, ...removal.contents])
  await objects.remove(removal.snapshots)
  await objects.remove(removal.contents)
  await location.relist()
  objects.settleCache()
  return summaryOf(plan, removal, emptied.length, Math.max(0, freed))
}

/** A vault with nothing to prune is neither locked nor written to. */
export async function pruneVault(objects: Objects, dryRun: boolean): Promise<Pruned> {
  const plan = await planPrune(objects, Date.now())
  const emptied = [...(plan.data?.mostlyDead.keys() ?? [])].map(({id}) => id)
  const removal = removalOf(objects, plan, plan.kept, emptied)
  if (dryRun || namesIn(removal).length === 0) {
    return summaryOf(
      plan,
      removal,
      emptied.length,
      objects.location.bytesOf(namesIn(removal)) - (plan.data?.liveBytes ?? 0),
    )
  }
  const lock = await acquireLock(objects)
  return apply(objects, lock).finally(() => lock.release())
}
