import fs from 'node:fs'
import {dirname} from 'node:path'
import {randomId} from './ids.js'
import {osPath} from './names.js'
import {mayWriteAt} from './sudo.js'

/** At `position`, or else where the last write ended. */
export function writeFully(descriptor: number, data: Uint8Array, position?: number): void {
  for (let done = 0; done < data.length; )
    done += fs.writeSync(descriptor, data, done, data.length - done, position === undefined ? null : position + done)
}

export interface AtomicWriteOptions {
  mode?: number
  /** False for caches, which are not worth waiting for the disk. */
  durable?: boolean
}

/** Replaces a file so that a reader, or a crash, sees all of the old content or all of the new. */
export function writeAtomically(
  path: string,
  content: string | Uint8Array | Iterable<string | Uint8Array>,
  {mode = 0o600, durable = true}: AtomicWriteOptions = {},
): void {
  const draft = `${path}.${randomId(4)}.tmp`
  for (const each of [path, draft]) mayWriteAt(each)
  const temporary = osPath(draft)
  fs.mkdirSync(osPath(dirname(path)), {recursive: true, mode: 0o700})
  const descriptor = fs.openSync(temporary, 'wx', mode)
  try {
    try {
      const chunks = typeof content === 'string' || content instanceof Uint8Array ? [content] : content
      for (const chunk of chunks) writeFully(descriptor, typeof chunk === 'string' ? Buffer.from(chunk) : chunk)
      if (durable) fs.fsyncSync(descriptor)
    } finally {
      fs.closeSync(descriptor)
    }
    fs.renameSync(temporary, osPath(path))
  } catch (error) {
    fs.rmSync(temporary, {force: true})
    throw error
  }
}

/** Whether this is the name of a file that a killed `writeAtomically` left. */
export function isAbandonedWrite(name: string): boolean {
  return /\.[0-9a-f]{8}\.tmp$/.test(name)
}
