import {lstatIfPresent} from './disk.js'
import {ifAble} from './errors.js'
import {LARGE_FILE_BYTES} from './file-batches.js'
import {readRegularFile} from './real-folders.js'

/** By git's test: no NUL byte. */
export function isText(content: Buffer): boolean {
  return !content.includes(0)
}

/** Undefined for a file that is binary, large or unreadable. */
export function readIfText(path: string): Buffer | undefined {
  const content = ifAble(() =>
    (lstatIfPresent(path)?.size ?? 0) > LARGE_FILE_BYTES ? undefined : readRegularFile(path),
  )
  return content && isText(content) ? content : undefined
}

const encoded = new WeakMap<readonly string[], Buffer[]>()

/** The files of a batch share their texts, which are encoded once. */
export function holdsAnyOf(content: Buffer, texts: readonly string[]): boolean {
  const sought = encoded.get(texts) ?? texts.map((text) => Buffer.from(text))
  encoded.set(texts, sought)
  return sought.some((text) => content.includes(text))
}
