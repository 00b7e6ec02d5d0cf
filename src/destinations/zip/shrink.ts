// Takes members out of a zip with no other change, for a drive that may have no room for a second zip.
import fs from 'node:fs'
import {writeFully} from '../../system/atomic-write.js'
import {isDiskFull} from '../../system/errors.js'
import {waitForWriter} from '../../system/lease-lock.js'
import {lockRecordsInFolder} from '../../system/lock.js'
import {freeBytesAt} from '../../system/room.js'
import {type Archive, versionAt} from './archive.js'
import {ArchiveWriter} from './archive-writer.js'
import {rawChunks} from './member-data.js'
import type {Member} from './records.js'
import {lockFolderOf, lockZip, unlockZip, ZipReplacement} from './replacement.js'

/** More than a member's local header, data descriptor and record in the directory take beside its names and fields. */
const RECORD_BYTES = 160
const END_BYTES = 100

const recordBytes = ({name, extra, comment}: Member): number =>
  RECORD_BYTES + 2 * (Buffer.byteLength(name) + extra.length) + comment.length

/** The fewest bytes that these members take in a zip. */
export const compressedBytesOf = (members: readonly Member[]): number =>
  members.reduce((sum, member) => sum + member.compressedSize, 0)

/** Copies `moving` to where the writer stands, and ends the zip there. */
async function finishWith(zip: ArchiveWriter, old: Archive, inPlace: Member[], moving: Member[]): Promise<void> {
  const moved: Member[] = []
  for (const member of moving) moved.push(await zip.add(member, member, rawChunks(old.descriptor, member)))
  await zip.finish([...inPlace, ...moved], old.comment)
}

async function rewrite(old: Archive, staying: Member[]): Promise<boolean> {
  if ((freeBytesAt(old.path) ?? Number.POSITIVE_INFINITY) < compressedBytesOf(staying)) return false
  let file: ZipReplacement | undefined
  try {
    file = await ZipReplacement.begin(old.path)
    if (file.version !== old.version) return false
    await finishWith(new ArchiveWriter(file), old, [], staying)
    await file.commit()
    return true
  } catch (error) {
    if (isDiskFull(error)) return false
    throw error
  } finally {
    await file?.close()
  }
}

/** The first run of unwanted members that has room for all that stays behind it, and for a new directory. */
function gapIn(old: Archive, unwanted: ReadonlySet<Member>): number | undefined {
  const members = old.members.toSorted((a, b) => a.offset - b.offset)
  const staying = members.filter((member) => !unwanted.has(member))
  const records = staying.reduce((sum, member) => sum + recordBytes(member), END_BYTES + old.comment.length)
  let behind = compressedBytesOf(staying)
  let start: number | undefined
  for (const member of members) {
    start = unwanted.has(member) ? (start ?? member.offset) : undefined
    if (start === undefined) behind -= member.compressedSize
    else if (member.offset + member.compressedSize - start >= behind + records) return start
  }
  return undefined
}

/** Only unwanted bytes are written over, so the old zip stays good until the file is cut, and then the new one is. */
async function cutAt(old: Archive, gap: number, staying: Member[]): Promise<void> {
  const descriptor = fs.openSync(old.path, 'r+')
  try {
    const zip = new ArchiveWriter({write: (bytes, position) => writeFully(descriptor, bytes, position)}, gap)
    const [before, behind] = [staying.filter(({offset}) => offset < gap), staying.filter(({offset}) => offset > gap)]
    await finishWith(zip, old, before, behind)
    fs.fsyncSync(descriptor)
    fs.ftruncateSync(descriptor, zip.position)
    fs.fsyncSync(descriptor)
  } finally {
    fs.closeSync(descriptor)
  }
}

/** Removes as many of these members as the room allows. */
export async function shrink(old: Archive, unwanted: ReadonlySet<Member>): Promise<void> {
  const staying = old.members.filter((member) => !unwanted.has(member))
  if (await rewrite(old, staying)) return
  const gap = gapIn(old, unwanted)
  if (gap === undefined) return
  const lock = await lockZip(old.path).catch(async (error: unknown) => {
    if (!isDiskFull(error)) throw error
    // Nobody holds the lock, and nobody can take it before there is room.
    await waitForWriter(lockRecordsInFolder(lockFolderOf(old.path), old.path))
    return undefined
  })
  try {
    // Those before the gap stay listed, so that a later run still knows of their bytes.
    const listed = old.members.filter((member) => member.offset < gap || !unwanted.has(member))
    if (versionAt(old.path) === old.version) await cutAt(old, gap, listed)
  } finally {
    if (lock) await unlockZip(old.path, lock)
  }
}
