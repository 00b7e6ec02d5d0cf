import type {Backup} from '../../destinations/destination.js'
import {LARGE_FILE_BYTES} from '../../system/file-batches.js'
import {nameFromBytes} from '../../system/names.js'
import {isText, readIfText} from '../../system/text-files.js'
import type {Step} from './step.js'

const DIFF_TIMEOUT_MS = 2000

/** The hunks of a unified diff from what is here to what the backup holds. Undefined unless both are text. */
export async function diffOf({entry, target}: Step, backup: Backup): Promise<string | undefined> {
  const here = entry?.type === 'file' && entry.size <= LARGE_FILE_BYTES ? readIfText(target) : undefined
  if (!here || entry?.type !== 'file') return undefined
  // A damaged copy has no diff; `verify` and the real restore name it.
  const saved = await backup.contents(entry).catch(() => undefined)
  if (!saved || !isText(saved)) return undefined
  if (saved.equals(here)) return '@@ the same text, with other extended attributes or hard links @@\n'
  const {createPatch} = await import('diff')
  const patch = createPatch('', nameFromBytes(here), nameFromBytes(saved), '', '', {
    context: 3,
    timeout: DIFF_TIMEOUT_MS,
  })
  return patch?.slice(patch.indexOf('\n@@') + 1)
}
