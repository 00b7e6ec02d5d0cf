import fs from 'node:fs'
import {readInto} from '../../../system/disk.js'
import {RefreshError, reasonOf} from '../../../system/errors.js'
import {LARGE_FILE_BYTES} from '../../../system/file-batches.js'
import {pumpFile} from '../../../system/read-source.js'
import {openRegularFile} from '../../../system/real-folders.js'
import {type DeliveryOutcome, type Expected, Receiver} from '../../../system/receiver.js'
import type {Task, TaskContext} from '../../../system/threads.js'
import {CopyFinder, type CopyRoots} from './copy-finder.js'

export interface DeliverBatch {
  roots: CopyRoots
  files: (Expected & {place: string})[]
}

let buffer: Buffer | undefined

export function openCopy(copies: CopyFinder, place: string): ReturnType<typeof openRegularFile> {
  const path = copies.pathOf(place)
  const file = path === undefined ? undefined : openRegularFile(path)
  const respelled = file ? undefined : copies.respelledPathOf(place)
  return respelled === undefined ? file : openRegularFile(respelled)
}

function deliverSmall(descriptor: number, size: number, receiver: Receiver): DeliveryOutcome {
  buffer ??= Buffer.allocUnsafeSlow(LARGE_FILE_BYTES)
  return receiver.takeWhole(readInto(descriptor, buffer.subarray(0, size), 0))
}

async function deliverLarge(
  descriptor: number,
  size: number,
  receiver: Receiver,
  context: TaskContext,
): Promise<DeliveryOutcome> {
  const {sha256} = await pumpFile(descriptor, size, (chunk) => receiver.writeHashed(chunk), context)
  return receiver.finish(sha256)
}

/** Feeds a batch of a mirror's copies to their receivers. */
export const deliverTask: Task<DeliverBatch, DeliveryOutcome[]> = {
  name: 'mirror-deliver',
  async run({roots, files}, context) {
    const copies = new CopyFinder(roots)
    const outcomes: DeliveryOutcome[] = []
    for (const expected of files) {
      const receiver = new Receiver(expected)
      let copy: ReturnType<typeof openCopy>
      try {
        copy = openCopy(copies, expected.place)
        if (!copy) outcomes.push({failed: 'missing', reason: 'its copy is missing from the backup'})
        else if (copy.size <= LARGE_FILE_BYTES) outcomes.push(deliverSmall(copy.descriptor, copy.size, receiver))
        else outcomes.push(await deliverLarge(copy.descriptor, copy.size, receiver, context))
      } catch (error) {
        receiver.abandon()
        if (error instanceof RefreshError || context.signal.aborted) throw error
        outcomes.push({failed: 'damaged', reason: `its copy cannot be read: ${reasonOf(error)}`})
      } finally {
        if (copy) fs.closeSync(copy.descriptor)
      }
    }
    return outcomes
  },
}
