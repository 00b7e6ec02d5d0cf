// The order of the steps is what makes prune safe: see "Pruning" in docs/vault-format.md.
import {errorCode, RefreshError} from '../../../system/errors.js'
import type {LeaseLock} from '../../../system/lease-lock.js'
import {countOf, formatBytes} from '../../../system/quantities.js'
import {acquireLock, assertUnlocked} from '../lock.js'
import {idOf} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'
import {takeBack} from '../objects/take-back.js'
import {indexName} from '../packs/pack-index.js'
import {packName} from '../packs/place.js'
import {catalogOf} from '../snapshots/catalog.js'
import {SnapshotHistory} from '../snapshots/history.js'
import {isOutOfRoom} from '../stores/store.js'
import {expiredStems} from './expiry.js'
import {type Dismissed, type PrunePlan, planPrune, snapshotsGoing} from './plan.js'
import {movePieces, reviseSnapshots} from './repack.js'

/** For `letGo`, in place of a snapshot's id: the objects that no snapshot names. */
export const UNFINISHED = 'unfinished'

export interface Pruned {
  snapshotsRemoved: number
  snapshotsKept: number
  packsRemoved: number
  packsRewritten: number
  /** An estimate in a dry run. */
  bytesFreed: number
}

const indexesOf = (names: readonly string[]): string[] =>
  names.flatMap((name) => idOf('packs', name) ?? []).map(indexName)

const revisionsIn = (objects: Objects): string[] =>
  catalogOf(objects).snapshots.flatMap(({revisions}) => revisions.map(({name}) => name))

function packsAmong({location}: Objects, names: readonly string[]): number {
  return names.filter((name) => idOf('packs', name) && location.has(name)).length
}

/** One label's prune. It first removes what is wholly dead, which needs no room, and repacks with the room so won. */
class Pruning {
  packsRemoved = 0
  packsRewritten = 0
  #lock: LeaseLock | undefined

  constructor(
    private readonly objects: Objects,
    private dismissed: Dismissed,
  ) {}

  async run(): Promise<void> {
    try {
      await this.#tryLock()
      const plan = await this.#sweep()
      if (!plan?.mostlyDead.length) return
      if (!this.#lock) await this.#tryLock()
      const left = this.#lock ? await this.#repack(this.#lock) : plan.mostlyDead.length
      if (left === 0) return
      this.objects.reportOnce({
        level: 'problem',
        message: `there is no room to rewrite ${countOf(left, 'pack')} that could be smaller`,
        fix: 'Free a little space there, or lower `keep-days`, then prune again.',
      })
    } finally {
      await this.#lock?.release()
    }
  }

  async #tryLock(): Promise<void> {
    try {
      this.#lock = await acquireLock(this.objects)
    } catch (error) {
      // Some remotes do not say why they refuse a write, and going on without a lock is safe in any case.
      if (isOutOfRoom(error) || errorCode(error) !== 'RCLONE_FAILED') this.#noteFull(error)
      await assertUnlocked(this.objects)
    }
  }

  /** Throws any other error. In a full store, nothing is kept for a backup to resume. */
  #noteFull(error: unknown): void {
    if (!isOutOfRoom(error)) throw error
    this.dismissed = {...this.dismissed, unfinished: this.dismissed.unfinished ?? 'own'}
  }

  /** Plans by the last listing, and removes what is dead by that plan. It writes nothing to the store. */
  async #sweep(): Promise<PrunePlan | undefined> {
    const {objects} = this
    const {location} = objects
    const planned = new Set(revisionsIn(objects))
    const plan = await planPrune(objects, this.dismissed)
    if (!plan || plan.dead.length + snapshotsGoing(plan).length === 0) return plan
    const listed = (name: string): boolean => location.has(name)
    await objects.remove(indexesOf(plan.dead).filter(listed))
    await (this.#lock ? this.#lock.assertHeld() : assertUnlocked(objects))
    if (revisionsIn(objects).some((name) => !planned.has(name))) {
      throw new RefreshError('CHANGED', `A backup reached ${location.name} while it was being pruned.`, [
        'Nothing that it needs was removed. Run the command again.',
      ])
    }
    // From here on no backup can come to need what is removed, however long this run is held up.
    this.packsRemoved += packsAmong(objects, plan.dead)
    // Once the snapshots have gone, nothing else would tell a later run that these are dead.
    location.remember({doomed: plan.dead})
    await objects.remove(snapshotsGoing(plan))
    await objects.remove(plan.dead.filter(listed))
    location.remember({doomed: undefined})
    await location.relist()
    return plan
  }

  /** All at once if there is room, and otherwise fewer at a time. Gives how many packs there was no room for. */
  async #repack(lock: LeaseLock): Promise<number> {
    const {objects} = this
    const tried = new Set<string>()
    let most = Number.POSITIVE_INFINITY
    let hasRetried = false
    for (let plan = await planPrune(objects, this.dismissed); plan; plan = await planPrune(objects, this.dismissed)) {
      const waiting = plan.mostlyDead.filter(({pack}) => !tried.has(pack.id))
      const batch = waiting.slice(0, most)
      if (batch.length === 0) return waiting.length
      const attempted = objects.attempted.length
      try {
        const moves = await movePieces(objects, batch)
        await reviseSnapshots(objects, plan.kept, plan.reader, moves)
        const rewritten = new Set([...moves.keys()].map(({pack}) => pack)).size
        this.packsRewritten += rewritten
        this.packsRemoved -= rewritten
        for (const {pack} of batch) tried.add(pack.id)
        most *= 2
      } catch (error) {
        this.#noteFull(error)
        await takeBack(objects, lock, objects.attempted.slice(attempted))
        // After the first failure, the sweep may win more room.
        most = hasRetried ? Math.floor(batch.length / 2) : Math.ceil(batch.length / 2)
        hasRetried = true
      }
      await lock.assertHeld()
      await this.#sweep()
      if (waiting.every(({pack}) => tried.has(pack.id))) break
    }
    return 0
  }
}

function noteUnexplained(objects: Objects, {unexplained}: PrunePlan): void {
  const {location} = objects
  const bytes = location.bytesOf([...unexplained, ...indexesOf(unexplained)])
  if (bytes === 0) return
  objects.reportOnce({
    level: 'note',
    message: `${formatBytes(bytes)} that no snapshot names was kept: it is from a backup that is still syncing, or that never finished`,
    fix: `If all your machines have finished syncing, this removes it: ${location.command('prune', `--let-go ${UNFINISHED}`)}`,
  })
}

function estimateOf(objects: Objects, plan: PrunePlan): Pick<Pruned, 'packsRemoved' | 'packsRewritten' | 'bytesFreed'> {
  const contents = [...plan.dead, ...plan.mostlyDead.map(({pack}) => packName(pack))]
  const bytes = objects.location.bytesOf([...snapshotsGoing(plan), ...contents, ...indexesOf(contents)])
  return {
    packsRemoved: packsAmong(objects, plan.dead),
    packsRewritten: plan.mostlyDead.length,
    bytesFreed: plan.mostlyDead.reduce((freed, {liveBytes}) => freed - liveBytes, bytes),
  }
}

/** A vault with nothing to prune is neither locked nor written to. `letGo` is a snapshot's id, or UNFINISHED. */
export async function pruneVault(objects: Objects, dryRun: boolean, letGo?: string): Promise<Pruned> {
  const {location} = objects
  const stems = await expiredStems(objects, dryRun, letGo === UNFINISHED ? undefined : letGo)
  const dismissed: Dismissed = {stems, unfinished: letGo === UNFINISHED ? 'all' : undefined}
  const plan = await planPrune(objects, dismissed)
  const countSnapshots = (): number => new SnapshotHistory(objects).snapshots.length
  const snapshots = countSnapshots()
  if (!plan) return {snapshotsRemoved: 0, snapshotsKept: snapshots, packsRemoved: 0, packsRewritten: 0, bytesFreed: 0}
  noteUnexplained(objects, plan)
  if (dryRun || snapshotsGoing(plan).length + plan.dead.length + plan.mostlyDead.length === 0)
    return {snapshotsRemoved: stems.size, snapshotsKept: snapshots - stems.size, ...estimateOf(objects, plan)}
  const storedBytes = (): number => location.bytesOf(location.names().filter((name) => !idOf('locks', name)))
  const before = storedBytes()
  const pruning = new Pruning(objects, dismissed)
  await pruning.run()
  objects.settleCache()
  return {
    snapshotsRemoved: stems.size - catalogOf(objects).snapshots.filter(({stem}) => stems.has(stem)).length,
    snapshotsKept: countSnapshots(),
    packsRemoved: Math.max(0, pruning.packsRemoved),
    packsRewritten: pruning.packsRewritten,
    bytesFreed: Math.max(0, before - storedBytes()),
  }
}
