// A file's text with the old home moved to this one, and how to know such a file again.
import type {Backup} from '../../destinations/destination.js'
import type {FileEntry} from '../../manifest/entry.js'
import {signsOf} from '../../mappings/home-spellings.js'
import {replaceHomes} from '../../mappings/homes.js'
import {LARGE_FILE_BYTES} from '../../system/file-batches.js'
import {sha256Of} from '../../system/ids.js'
import {homeDirectory} from '../../system/paths.js'
import {holdsAnyOf, readIfText} from '../../system/text-files.js'

/** The file's text with this machine's home for the old ones; undefined if it is not text or mentions none. */
export function rewrittenText(path: string, oldHomes: readonly string[]): Buffer | undefined {
  const text = readIfText(path)
  // A PDF may have no zero byte, yet finds its parts by their offsets.
  if (!text || !holdsAnyOf(text, signsOf(oldHomes)) || text.toString('latin1', 0, 5) === '%PDF-') return undefined
  const rewritten = replaceHomes(text, oldHomes)
  return rewritten.equals(text) ? undefined : rewritten
}

/** Whether the file is the backup's, but for its home directory having been rewritten. */
export function isRewrittenCopy(path: string, entry: FileEntry, oldHomes: readonly string[]): boolean {
  const text = oldHomes.length === 0 ? undefined : readIfText(path)
  const home = homeDirectory()
  return (
    text?.includes(home) === true && oldHomes.some((old) => sha256Of(replaceHomes(text, [home], old)) === entry.sha256)
  )
}

/** As `isRewrittenCopy`, and also for a file that mentioned several homes, which only its saved text can tell. */
export async function isRewrittenFrom(
  backup: Pick<Backup, 'contents'>,
  path: string,
  entry: FileEntry,
  oldHomes: readonly string[],
): Promise<boolean> {
  const text = oldHomes.length === 0 || entry.size > LARGE_FILE_BYTES ? undefined : readIfText(path)
  // `~sam` becomes `~`.
  if (!text || !['~', ...signsOf([homeDirectory()])].some((sign) => text.includes(sign))) return false
  if (isRewrittenCopy(path, entry, oldHomes)) return true
  // A damaged copy is named when it is restored.
  const saved = await backup.contents(entry).catch(() => undefined)
  return saved !== undefined && replaceHomes(saved, oldHomes).equals(text)
}
