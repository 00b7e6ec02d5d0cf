// What a prune would do, worked out without touching the store.
import {DAY_MS} from '../../../system/quantities.js'
import {eachAtOnce} from '../../each-at-once.js'
import {conflictsIn} from '../objects/conflicts.js'
import {asFault, nameLine, ObjectFault} from '../objects/envelope.js'
import {idOf, objectName} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'
import {sealedSize} from '../objects/vault-key.js'
import {purposeOf} from '../packs/pack-index.js'
import {type Block, isPresent, type Pack, packName} from '../packs/place.js'
import {catalogOf, type Snapshot, tagOf} from '../snapshots/catalog.js'
import type {OpenSnapshot} from '../snapshots/family.js'
import {type Head, objectsOf, type Part, readHead} from '../snapshots/head.js'
import {distinctParts, PartReader} from '../snapshots/parts.js'
import {headOf} from '../snapshots/revisions.js'

/** How long the packs of an interrupted backup wait for the run that resumes it. */
const RESUME_MS = 30 * DAY_MS

/** For each block that is in use, the length of each piece that is, by its offset. */
export type LivePieces = Map<Block, Map<number, number>>

/** What is to go: the snapshots that have expired or that the user let go, by their stems. */
export interface Dismissed {
  stems: ReadonlySet<string>
  /** What no snapshot names goes too: all of it, or what this machine sent for a backup that it could resume. */
  unfinished?: 'all' | 'own'
}

export interface PrunePlan {
  expired: Snapshot[]
  /** Of all labels, each with the revision that stays. */
  kept: OpenSnapshot[]
  reader: PartReader
  /** Parts and packs that nothing needs. */
  dead: string[]
  /** Parts and packs that no snapshot names, but that one which has not arrived yet may need. */
  unexplained: string[]
  /** Those with the least to copy first. */
  mostlyDead: {pack: Pack; live: LivePieces; liveBytes: number}[]
}

function livePiecesOf(reader: PartReader, parts: readonly Part[]): Map<Pack, LivePieces> {
  const packs = new Map<Pack, LivePieces>()
  for (const part of parts) {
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

/** The parts and packs that these snapshots name, as far as that can be read. */
async function namedBy(reader: PartReader, heads: readonly Head[]): Promise<string[]> {
  const parts = distinctParts(heads)
  await reader.fetch(parts)
  const blocks = parts.flatMap((part) => (reader.faultOf(part) ? [] : reader.open(part).blocks))
  return [...objectsOf(parts), ...blocks.map(({pack}) => packName(pack))]
}

/** Whether it is a pack that a backup could still take up. */
async function isAwaited(objects: Objects, snapshots: readonly Snapshot[], name: string): Promise<boolean> {
  const id = idOf('packs', name)
  const listed = objects.location.listing.get(name)
  const purpose = id && listed && Date.now() - listed.time < RESUME_MS ? await purposeOf(objects, id) : undefined
  return !!purpose && !snapshots.some(({tag, sequence}) => tag === purpose.tag && sequence >= purpose.sequence)
}

/** That no snapshot names an object is not enough: in a synced folder, it can arrive long before its snapshot. */
async function sortUnneeded(
  objects: Objects,
  needed: ReadonlySet<string>,
  released: ReadonlySet<string>,
  {unfinished}: Dismissed,
): Promise<Pick<PrunePlan, 'dead' | 'unexplained'>> {
  const {location} = objects
  const {snapshots} = catalogOf(objects)
  const packs = [...new Set([...location.ids('packs'), ...location.ids('index')])].map((id) => objectName('packs', id))
  const names = [...location.ids('parts').map((id) => objectName('parts', id)), ...packs]
  const hasAllItSaw = Object.entries(location.memory.latest ?? {}).every(([label, seen]) =>
    snapshots.some(({tag, sequence}) => tag === label && sequence >= seen),
  )
  const sorted: Pick<PrunePlan, 'dead' | 'unexplained'> = {dead: [], unexplained: []}
  await eachAtOnce(names, location.readsAtOnce, async (name) => {
    if (needed.has(name)) return
    if (released.has(name) || unfinished === 'all') sorted.dead.push(name)
    else if (!hasAllItSaw || !objects.wasWrittenHere(name)) sorted.unexplained.push(name)
    else if (unfinished === 'own' || !(await isAwaited(objects, snapshots, name))) sorted.dead.push(name)
  })
  return sorted
}

function reportUnknown(objects: Objects, name: string, fix: string): undefined {
  const message = `no file's content was removed, and no snapshot, as it is unknown what ${name} needs`
  return void objects.reportOnce({level: 'problem', message, fix})
}

/** The revision that stays, or the name of what keeps that from being known whole. */
async function openWhole(objects: Objects, reader: PartReader, snapshot: Snapshot): Promise<OpenSnapshot | string> {
  const head = await headOf(objects, snapshot)
  if (head instanceof ObjectFault) return head.object
  await reader.fetch(head.parts)
  const [newest] = snapshot.revisions
  // Another machine's prune is still arriving, and so is its removal of the revision that is in use here.
  if (snapshot.revisions.find(({name}) => name === head.name)?.number !== newest?.number) return newest?.name as string
  return head.parts.map((part) => reader.faultOf(part)).find(Boolean)?.object ?? {snapshot, head}
}

/**
 * Only the label at hand has snapshots expire; those of all others keep what they need. Undefined, and reported, if
 * something that stays cannot be read.
 */
export async function planPrune(objects: Objects, dismissed: Dismissed): Promise<PrunePlan | undefined> {
  const {location} = objects
  const reader = new PartReader(objects)
  const {snapshots, strays} = catalogOf(objects)
  if (strays[0]) return reportUnknown(objects, strays[0], 'Prune goes on once you have moved it out of the vault.')
  const hidden = conflictsIn(location).find(({isOnlyCopy}) => isOnlyCopy)
  if (hidden) return reportUnknown(objects, 'a conflicted copy', hidden.fix)
  const expired = snapshots.filter(({stem}) => dismissed.stems.has(stem))
  const staying = snapshots.filter(({stem}) => !dismissed.stems.has(stem))
  const opened = await eachAtOnce(staying, location.readsAtOnce, (snapshot) => openWhole(objects, reader, snapshot))
  const kept = opened.filter((one): one is OpenSnapshot => typeof one !== 'string')
  const flawed = opened.findIndex((one) => typeof one === 'string')
  if (flawed >= 0) {
    const {key, tag} = staying[flawed] as Snapshot
    const isOurs = tag === tagOf(objects.key, location.context.label)
    const way = isOurs ? location.command('prune', `--let-go ${key}`) : 'prune the other label that it belongs to'
    const fix = `If the vault is in a synced folder, let it finish syncing. Otherwise back up again; then wait for that snapshot to expire, or remove it now: ${way}`
    return reportUnknown(objects, opened[flawed] as string, fix)
  }
  const heads = kept.map(({head}) => head)
  const going = await eachAtOnce(snapshotsGoing({expired, kept}), location.readsAtOnce, (name) =>
    readHead(objects, name).catch(asFault),
  )
  const readable = going.filter((head): head is Head => !(head instanceof ObjectFault))
  const released = new Set([...(await namedBy(reader, readable)), ...(location.memory.doomed ?? [])])
  const unneeded = await sortUnneeded(objects, new Set(await namedBy(reader, heads)), released, dismissed)
  const mostlyDead = [...livePiecesOf(reader, distinctParts(heads))]
    .map(([pack, live]) => ({pack, live, liveBytes: storedBytesOf(live)}))
    .filter(({pack, liveBytes}) => {
      return isPresent(location, pack) && sealedSize(nameLine(packName(pack)).length + 2 * liveBytes) < pack.size
    })
  return {expired, kept, reader, ...unneeded, mostlyDead: mostlyDead.sort((a, b) => a.liveBytes - b.liveBytes)}
}

/** The expired snapshots, oldest first, and the outdated revisions of those that stay. */
export function snapshotsGoing({expired, kept}: Pick<PrunePlan, 'expired' | 'kept'>): string[] {
  const outdated = kept.flatMap(({snapshot, head}) => snapshot.revisions.filter(({name}) => name !== head.name))
  return [...expired.toReversed().flatMap(({revisions}) => revisions), ...outdated].map(({name}) => name)
}
