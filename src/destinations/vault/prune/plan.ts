// What a prune would do, worked out without touching the store.
import {DAY_MS} from '../../../system/quantities.js'
import {eachAtOnce} from '../../each-at-once.js'
import {nameLine, ObjectFault} from '../objects/envelope.js'
import {objectName} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'
import {sealedSize} from '../objects/vault-key.js'
import {purposeOf} from '../packs/pack-index.js'
import {type Block, isPresent, type Pack, packName} from '../packs/place.js'
import {catalogOf, type Snapshot} from '../snapshots/catalog.js'
import type {Head, Part} from '../snapshots/head.js'
import {SnapshotHistory} from '../snapshots/history.js'
import {PartReader} from '../snapshots/parts.js'
import {flawsOf, headOf} from '../snapshots/revisions.js'

/** How long the packs of an interrupted backup wait for the run that resumes it. */
const RESUME_MS = 30 * DAY_MS

/** For each block that is in use, the length of each piece that is, by its offset. */
export type LivePieces = Map<Block, Map<number, number>>

export interface PrunePlan {
  expired: Snapshot[]
  /** Of all labels, each with the revision that stays. */
  kept: {snapshot: Snapshot; head: Head}[]
  /** How many of this label's snapshots stay. */
  keptHere: number
  /** Absent if something that stays cannot be read, so that it is unknown what that needs. */
  data?: {
    reader: PartReader
    /** Ids of packs that nothing needs. */
    unused: string[]
    mostlyDead: Map<Pack, LivePieces>
    /** What the mostly dead packs hold that is still needed. */
    liveBytes: number
  }
}

export const partKey = ({object, start}: Part): string => `${object} ${start}`

/** A snapshot expires keep-days after it was replaced, so that each replaced or deleted version stays that long. */
async function expiredOf(objects: Objects, reader: PartReader): Promise<Snapshot[]> {
  const history = new SnapshotHistory(objects)
  const heads = await history.heads()
  const cutoff = Date.now() - objects.location.context.keepDays * DAY_MS
  const isOld = (head: Head | undefined): boolean => !head || Date.parse(head.header.time) <= cutoff
  const expired = new Set<Snapshot>()
  let successor: {head: Head; sequence: number} | undefined
  for (const [index, snapshot] of history.snapshots.entries()) {
    const head = heads[index]
    // Its own time counts too, in case the clock was wrong when its successor was made.
    if (successor && successor.sequence > snapshot.sequence && isOld(successor.head) && isOld(head))
      expired.add(snapshot)
    if (head && successor?.sequence !== snapshot.sequence) successor = {head, sequence: snapshot.sequence}
  }
  // If the newest has lost something, the newest that is whole stays as well.
  for (const [index, head] of expired.size > 0 ? heads.entries() : []) {
    if (!head || (await flawsOf(objects, head, reader)).gone > 0) continue
    expired.delete(history.snapshots[index] as Snapshot)
    break
  }
  return [...expired]
}

function livePiecesOf(reader: PartReader, parts: readonly Part[]): Map<Pack, LivePieces> {
  const packs = new Map<Pack, LivePieces>()
  for (const part of new Map(parts.map((part) => [partKey(part), part])).values()) {
    const {lines, piecesIn} = reader.open(part)
    for (const {block, offset, length} of lines.flatMap((line) => piecesIn(JSON.parse(line).pieces ?? []))) {
      const live: LivePieces = packs.get(block.pack) ?? new Map()
      packs.set(block.pack, live.set(block, (live.get(block) ?? new Map()).set(offset, length)))
    }
  }
  return packs
}

function storedBytesOf(live: LivePieces): number {
  let bytes = 0
  for (const [block, pieces] of live)
    for (const length of pieces.values()) bytes += (length * block.length) / block.size
  return Math.ceil(bytes)
}

async function unusedPacks(objects: Objects, used: ReadonlySet<string>, storeTime: number): Promise<string[]> {
  const {location} = objects
  const {snapshots} = catalogOf(objects)
  const ids = [...new Set([...location.ids('packs'), ...location.ids('index')])].filter((id) => !used.has(id))
  const awaited = await eachAtOnce(ids, location.readsAtOnce, async (id) => {
    const listed = location.listing.get(objectName('packs', id))
    const purpose = listed && storeTime - listed.time < RESUME_MS ? await purposeOf(objects, id) : undefined
    return purpose && !snapshots.some(({tag, sequence}) => tag === purpose.tag && sequence >= purpose.sequence)
  })
  return ids.filter((_, index) => !awaited[index])
}

/** Only the label at hand has snapshots expire; those of all others keep what they need. */
export async function planPrune(objects: Objects, storeTime: number): Promise<PrunePlan> {
  const {location} = objects
  const reader = new PartReader(objects)
  const expired = await expiredOf(objects, reader)
  const {snapshots, strays} = catalogOf(objects)
  const expiredStems = new Set(expired.map(({stem}) => stem))
  const staying = snapshots.filter(({stem}) => !expiredStems.has(stem))
  const heads = await eachAtOnce(staying, location.readsAtOnce, (snapshot) => headOf(objects, snapshot))
  const kept = heads.flatMap((head, index) =>
    head instanceof ObjectFault ? [] : {snapshot: staying[index] as Snapshot, head},
  )
  const plan = {expired, kept, keptHere: new SnapshotHistory(objects).snapshots.length - expired.length}
  const parts = kept.flatMap(({head}) => head.parts)
  await reader.fetch(parts)
  const fault = [...heads, ...parts.map((part) => reader.faultOf(part))].find((item) => item instanceof ObjectFault)
  if (fault || strays.length > 0) {
    objects.reportOnce({
      level: 'problem',
      message: `no file's content was removed, as it is unknown what ${fault?.object ?? strays[0]} needs`,
      fix: 'Back up again. Prune goes on once the unreadable snapshot has expired, or you have moved it out of the vault.',
    })
    return plan
  }
  const live = livePiecesOf(reader, parts)
  const mostlyDead = [...live].filter(([pack, pieces]) => {
    return (
      isPresent(location, pack) && sealedSize(nameLine(packName(pack)).length + 2 * storedBytesOf(pieces)) < pack.size
    )
  })
  const unused = await unusedPacks(objects, new Set([...live.keys()].map(({id}) => id)), storeTime)
  const liveBytes = mostlyDead.reduce((sum, [, pieces]) => sum + storedBytesOf(pieces), 0)
  return {...plan, data: {reader, unused, mostlyDead: new Map(mostlyDead), liveBytes}}
}
