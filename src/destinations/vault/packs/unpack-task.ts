import {type DeliveryOutcome, type Expected, Receiver} from '../../../system/receiver.js'
import type {Task} from '../../../system/threads.js'
import type {Chunks} from '../objects/age-payload.js'
import {damageIn, withBlock} from './open-block.js'
import type {Block, Stretch} from './place.js'

export interface BlockDelivery {
  block: Block
  chunks: Chunks
  files: (Expected & Stretch)[]
}

/** Delivers the files that lie whole in one block. */
export const unpackTask: Task<BlockDelivery, DeliveryOutcome[]> = {
  name: 'vault-unpack',
  run: ({block, chunks, files}) =>
    withBlock(block, chunks, (take) =>
      files.map((file) => {
        const bytes = take(file)
        return bytes ? new Receiver(file).takeWhole(bytes) : damageIn(block)
      }),
    ),
}
