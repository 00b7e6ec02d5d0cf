import {type ContentSource, readSmallSource, type SourceFailure, type SourceRead} from '../../system/read-source.js'
import type {Task} from '../../system/threads.js'
import {deflateWhole} from './deflate.js'
import type {Content} from './records.js'

export type Packed = {read: SourceRead; content: Content} | SourceFailure | 'large'

/** Reads and compresses small files. `data` holds those that were read, end to end. */
export const storeTask: Task<ContentSource[], {files: Packed[]; data: Uint8Array}> = {
  name: 'zip-store',
  run(sources) {
    const parts: Buffer[] = []
    const files = sources.map((source): Packed => {
      const small = readSmallSource(source)
      if (small === 'large' || 'failed' in small) return small
      const {content, data} = deflateWhole(small.bytes)
      parts.push(data)
      return {read: small.read, content}
    })
    return {files, data: Buffer.concat(parts)}
  },
}
