// Reads a journal back, as far as it is sound.
import fs from 'node:fs'
import {StringDecoder} from 'node:string_decoder'
import {isJsonObject} from '../../../manifest/format.js'
import {ifPresent, lstatIfPresent, namesIn} from '../../../system/disk.js'
import {ifAble, isSystemError, reasonOf} from '../../../system/errors.js'
import {refuseNewer} from '../../../system/format-version.js'
import {isChange, isRevision, isStep, type JournalChange, type JournalStep} from './changes.js'
import {type JournalFolder, timeOfId} from './folder.js'
import {FORMAT, VERSION_WITH_STEPS} from './journal.js'

const CHUNK_BYTES = 1 << 16

export interface Journal {
  folder: JournalFolder
  time: string
  config: string
  batches: JournalChange[][]
  steps: JournalStep[]
  /** Why some or all of it could not be read. */
  damage?: string
}

/** Hands on each whole line, and gives what follows the last. A journal can be larger than a string may be. */
function readLines(path: string, onLine: (text: string) => void): string {
  const descriptor = ifPresent(() => fs.openSync(path, 'r'))
  if (descriptor === undefined) return ''
  const [chunk, decoder] = [Buffer.alloc(CHUNK_BYTES), new StringDecoder()]
  let rest = ''
  try {
    for (let count = fs.readSync(descriptor, chunk); count > 0; count = fs.readSync(descriptor, chunk)) {
      const lines = decoder.write(chunk.subarray(0, count)).split('\n')
      lines[0] = rest + lines[0]
      rest = lines.pop() as string
      for (const line of lines) onLine(line)
    }
    return rest + decoder.end()
  } finally {
    fs.closeSync(descriptor)
  }
}

/** Takes every line that is sound into `journal`. Gives whether each line was, and what follows the last. */
function takeLines(journal: Journal): {soundness: boolean[]; rest: string} {
  const batches = new Map<number, JournalChange[]>()
  const byNumber: JournalChange[] = []
  const take = (line: unknown): boolean => {
    if (!isJsonObject(line)) return false
    if (line.format === FORMAT) refuseNewer(journal.folder.list, 'undo', line.version, VERSION_WITH_STEPS)
    const {time, config, batch, changes, amend, sha256, revise, step} = line
    if (typeof time === 'string' && typeof config === 'string') Object.assign(journal, {time, config})
    else if (isStep(step)) journal.steps.push(step)
    else if (typeof batch === 'number' && Array.isArray(changes) && changes.every(isChange)) {
      if (!batches.has(batch)) batches.set(batch, [])
      batches.get(batch)?.push(...changes)
      for (const change of changes) byNumber[change.number] = change
    } else if (typeof amend === 'number' && typeof sha256 === 'string')
      Object.assign(byNumber[amend]?.after ?? {}, {sha256})
    else if (Array.isArray(revise) && revise.every(isRevision)) {
      for (const each of revise)
        Object.assign(byNumber[each.number] ?? {}, each, each.before === null && {before: undefined})
    } else return false
    return true
  }
  const soundness: boolean[] = []
  const rest = readLines(journal.folder.list, (text) => soundness.push(take(ifAble(() => JSON.parse(text)))))
  journal.batches = [...batches.values()].map((changes) => changes.filter(({skipped}) => !skipped))
  return {soundness, rest}
}

/** Reads as much as is sound. Undefined if the restore was killed before it had written anything down. */
export function readJournal(folder: JournalFolder): Journal | undefined {
  const journal: Journal = {folder, time: timeOfId(folder.id), config: '', batches: [], steps: []}
  try {
    const {soundness, rest} = takeLines(journal)
    if (soundness.includes(false)) return {...journal, damage: `line ${soundness.indexOf(false) + 1} cannot be read`}
    // A kill may cut the last line short, and then nothing in it was begun. Zeros come from a power cut.
    if (rest.includes('\0') || (folder.hasMark('finished') && (rest !== '' || soundness.length < 2)))
      return {...journal, damage: 'its end is missing'}
    if (soundness.length > 0) return journal
  } catch (error) {
    if (!isSystemError(error)) throw error
    return {...journal, damage: reasonOf(error)}
  }
  return namesIn(folder.kept).length > 0 ? {...journal, damage: 'its list of changes is missing'} : undefined
}

/** Whether a restore has left nothing for `undo` to take back but the times of folders. */
export function leftNoTrace(folder: JournalFolder): boolean {
  const isVoid = ({target, before, after, inPlace, attributesBefore}: JournalChange): boolean => {
    if (inPlace)
      return (
        before?.type === 'directory' && after?.type === 'directory' && before.mode === after.mode && !attributesBefore
      )
    return !before && (!after || !lstatIfPresent(target))
  }
  const journal = readJournal(folder)
  return !journal || (!journal.damage && journal.steps.length === 0 && journal.batches.flat().every(isVoid))
}
