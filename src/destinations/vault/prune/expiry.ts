// Which of a label's snapshots a prune removes.
import {UsageError} from '../../../system/errors.js'
import {knownMachineId} from '../../../system/machine-id.js'
import {countOf} from '../../../system/quantities.js'
import {type ClockReading, type KeepClock, replayClock} from '../../keep-days.js'
import {ObjectFault} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import type {Snapshot} from '../snapshots/catalog.js'
import type {OpenSnapshot} from '../snapshots/family.js'
import type {Head} from '../snapshots/head.js'
import {SnapshotHistory} from '../snapshots/history.js'
import {PartReader} from '../snapshots/parts.js'
import {flawsOf} from '../snapshots/revisions.js'

type Heads = ReadonlyMap<Snapshot, Head | undefined>

function readingOf({descent, header}: Head): ClockReading {
  return descent?.written ?? {time: Date.parse(header.time), machine: header.machine.id}
}

/** This run's clock, and when each of these snapshots, which are oldest first, took the place of those before it. */
function datesOf(
  {location}: Objects,
  line: readonly OpenSnapshot[],
  dryRun: boolean,
): {clock: KeepClock; dates: number[]} {
  const {tag, sequence} = (line.at(-1) as OpenSnapshot).snapshot
  const known = location.memory.prunes?.[tag]
  const times = [...(known?.sequence === sequence ? known.times : []), Date.now()]
  // The first two settle the date of the last backup, and the last is for the next prune to agree with.
  const ends = times.filter((_, index) => index < 2 || index === times.length - 1)
  if (!dryRun) location.remember({prunes: {...location.memory.prunes, [tag]: {sequence, times: ends}}})
  const machine = knownMachineId() ?? ''
  const readings = [...line.map(({head}) => readingOf(head)), ...times.map((time) => ({time, machine}))]
  const {clock, dates} = replayClock(readings as [ClockReading, ...ClockReading[]])
  // Of a backup whose clock ran backwards, it is only known that it came before the next run.
  const ranBackwards = (index: number): boolean => (readings[index]?.time ?? 0) < (readings[index - 1]?.time ?? 0)
  return {clock, dates: line.map((_, index) => dates[ranBackwards(index) ? index + 1 : index] as number)}
}

/** Whether the newest snapshot, with all that it names, is in the store. Until then, older ones may be all there is. */
async function isNewestWhole(objects: Objects, history: SnapshotHistory, heads: Heads): Promise<boolean> {
  const newest = history.snapshots[0] && heads.get(history.snapshots[0])
  if (!newest || history.isRolledBack) return false
  if ((await flawsOf(objects, newest, new PartReader(objects))).gone === 0) return true
  objects.reportOnce({
    level: 'warning',
    message: `no snapshot expires while the vault lacks a part of the latest, ${newest.header.id}`,
    fix: 'If the vault is in a synced folder, let it finish syncing. Otherwise back up on the machine that has the files. If none has them, remove old snapshots with --let-go.',
  })
  return false
}

/** A snapshot expires keep-days after it was replaced, so that each replaced or deleted version stays that long. */
async function pastKeepDays(
  objects: Objects,
  history: SnapshotHistory,
  heads: Heads,
  dryRun: boolean,
): Promise<Snapshot[]> {
  const {keepDays} = objects.location.context
  const family = await history.family()
  const line = family.line.toReversed().flatMap((snapshot) => {
    const head = heads.get(snapshot)
    return head ? {snapshot, head} : []
  })
  const {clock, dates} = datesOf(objects, line, dryRun)
  const stranded = (await history.verdicts()).stranded.map(({branch}) => branch)
  const held = new Set<Snapshot | undefined>()
  for (const branch of family.branches) {
    const isRecent = !(branch.head instanceof ObjectFault) && !clock.isExpired(readingOf(branch.head).time, keepDays)
    // Without the root, all that has changed since then would look stranded.
    if (isRecent || stranded.includes(branch)) for (const one of [...branch.snapshots, branch.root]) held.add(one)
  }
  const replacedLongAgo = (isOver: (date: number) => boolean): Snapshot[] => {
    const successor = line[dates.findLastIndex(isOver)]?.snapshot.sequence ?? 0
    return history.snapshots.filter((snapshot) => snapshot.sequence < successor && !held.has(snapshot))
  }
  const expired = replacedLongAgo((date) => clock.isExpired(date, keepDays))
  const due = replacedLongAgo((date) => clock.isDue(date, keepDays)).length - expired.length
  if (due > 0) {
    const message = `the next prune removes ${countOf(due, 'more snapshot')}, if its clock agrees that keep-days are over`
    objects.reportOnce({level: 'note', message})
  }
  return expired
}

/** The snapshot with this id or key, and the rest of its branch if it is the tip of one. */
async function chosenBy(objects: Objects, history: SnapshotHistory, heads: Heads, id: string): Promise<Snapshot[]> {
  const {location} = objects
  const chosen = history.snapshots.find((one) => one.key === id || heads.get(one)?.header.id === id)
  if (!chosen) {
    throw new UsageError(`"${location.context.label}" has no snapshot with the id ${id}.`, [
      `Give the whole id, as this lists it: ${location.command('snapshots', '').trim()}`,
    ])
  }
  if (chosen === (await history.latest())?.snapshot)
    throw new UsageError(`${id} is the latest snapshot of "${location.context.label}", which always stays.`)
  const {branches} = await history.family()
  const others = new Set(branches.flatMap(({tip, snapshots}) => (tip === chosen ? [] : snapshots)))
  return branches.find(({tip}) => tip === chosen)?.snapshots.filter((one) => !others.has(one)) ?? [chosen]
}

/** The stems of the snapshots that are to go. Call it once in a run: a second reading of the clock confirms the first. */
export async function expiredStems(objects: Objects, dryRun: boolean, letGo?: string): Promise<Set<string>> {
  const history = new SnapshotHistory(objects)
  const read = await history.heads()
  const heads: Heads = new Map(history.snapshots.map((snapshot, index) => [snapshot, read[index]]))
  const stemsOf = (snapshots: Snapshot[]): Set<string> => new Set(snapshots.map(({stem}) => stem))
  if (letGo !== undefined) return stemsOf(await chosenBy(objects, history, heads, letGo))
  const isWhole = await isNewestWhole(objects, history, heads)
  return stemsOf(isWhole ? await pastKeepDays(objects, history, heads, dryRun) : [])
}
