import {crc32} from 'node:zlib'
import {errorCode, RefreshError, reasonOf} from '../../system/errors.js'
import {LARGE_FILE_BYTES} from '../../system/file-batches.js'
import {type DeliveryOutcome, type Expected, Receiver} from '../../system/receiver.js'
import type {Task, TaskContext} from '../../system/threads.js'
import {DamagedMember, unpackMember} from './member-data.js'
import type {Member} from './records.js'

type Wanted = Expected & {member: Member | undefined; size: number}

export interface DeliverBatch {
  descriptor: number
  files: Wanted[]
}

async function deliver(descriptor: number, wanted: Wanted, {signal, report}: TaskContext): Promise<DeliveryOutcome> {
  const {member, install} = wanted
  if (!member) return {failed: 'missing', reason: 'it is missing from the zip'}
  const receiver = new Receiver(wanted)
  try {
    if (member.size !== wanted.size && !install?.unverified) throw new DamagedMember('its size in the zip is wrong')
    let checksum = 0
    let size = 0
    const take = (chunk: Buffer): void => {
      checksum = crc32(chunk, checksum)
      receiver.write(chunk)
      size += chunk.length
      if (size > LARGE_FILE_BYTES) report(size)
    }
    await unpackMember(descriptor, member, take, signal)
    const outcome = receiver.finish()
    // The hash is enough to restore by, but other programs go by the checksum.
    if (outcome === 'ok' && !install && checksum !== member.crc32) throw new DamagedMember('its checksum is wrong')
    return outcome
  } catch (error) {
    receiver.abandon()
    if (error instanceof RefreshError || signal.aborted) throw error
    return {failed: 'damaged', reason: (errorCode(error) ? 'the zip cannot be read: ' : '') + reasonOf(error)}
  }
}

/** Feeds a batch of a zip's members to their receivers. */
export const deliverTask: Task<DeliverBatch, DeliveryOutcome[]> = {
  name: 'zip-deliver',
  async run({descriptor, files}, context) {
    const outcomes: DeliveryOutcome[] = []
    for (const wanted of files) outcomes.push(await deliver(descriptor, wanted, context))
    return outcomes
  },
}
