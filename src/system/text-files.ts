import {lstatIfPresent} from './disk.js'
import {LARGE_FILE_BYTES} from './file-batches.js'
import {readRegularFile} from './real-folders.js'

/** By git's test: no NUL byte. */
export function isText(content: Buffer): boolean {
  return !content.includes(0)
}

/** Undefined for a file that is binary, large or unreadable. */
export function readIfText(path: string): Buffer | undefined {
  try {
    const content = (lstatIfPresent(path)?.size ?? 0) > LARGE_FILE_BYTES ? undefined : readRegularFile(path)
    return content && isText(content) ? content : undefined
  } catch {
    return undefined
  }
}
