import {type ReadOutcome, readSmallSource} from '../../../system/read-source.js'
import type {Task} from '../../../system/threads.js'
import {copyInto} from './shared-buffers.js'

export interface ReadBatch {
  paths: string[]
  stamps: (number | undefined)[]
  /** Takes the contents of the files that were read, one after another. */
  shared: Uint8Array
}

/** 'large' is for a file that has grown out of its batch. */
export const readTask: Task<ReadBatch, (ReadOutcome | 'large')[]> = {
  name: 'vault-read',
  run({paths, stamps, shared}) {
    const contents = Buffer.from(shared.buffer, shared.byteOffset, shared.length)
    let used = 0
    return paths.map((path, index) => {
      const small = readSmallSource(path, stamps[index])
      if (small === 'large' || 'failed' in small) return small
      if (used + small.bytes.length > contents.length) return 'large'
      copyInto(contents, used, small.bytes)
      used += small.bytes.length
      return small.read
    })
  },
}
