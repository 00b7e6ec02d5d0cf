import type {FileEntry} from '../../manifest/entry.js'
import {replaceHome} from '../../mappings/homes.js'
import {sha256Of} from '../../system/ids.js'
import {homeDirectory} from '../../system/paths.js'
import {readIfText} from '../../system/text-files.js'

/** The file's text with this machine's home for the old ones; undefined if it is not text or mentions none. */
export function rewrittenText(path: string, oldHomes: readonly string[]): Buffer | undefined {
  const text = readIfText(path)
  if (!text || !oldHomes.some((old) => text.includes(old))) return undefined
  const rewritten = oldHomes.reduce((content, old) => replaceHome(content, old, homeDirectory()), text)
  return rewritten.equals(text) ? undefined : rewritten
}

/** Whether the file is the backup's, but for its home directory having been rewritten. */
export function isRewrittenCopy(path: string, entry: FileEntry, oldHomes: readonly string[]): boolean {
  const text = oldHomes.length === 0 ? undefined : readIfText(path)
  const home = homeDirectory()
  return (
    text?.includes(home) === true && oldHomes.some((old) => sha256Of(replaceHome(text, home, old)) === entry.sha256)
  )
}
