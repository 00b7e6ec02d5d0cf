// Checks a journal, as far as it is sound, and notes where its changes are. There may be too many to hold.
import {isJsonObject} from '../../../manifest/format.js'
import {lstatIfPresent, namesIn} from '../../../system/disk.js'
import {ifAble, isSystemError, reasonOf} from '../../../system/errors.js'
import {refuseNewer} from '../../../system/format-version.js'
import {PathList} from '../../../system/path-list.js'
import {ChangeLine, changesIn} from './change-line.js'
import {isChange, isRevision, isStep, type JournalChange, type JournalStep} from './changes.js'
import {type JournalFolder, timeOfId} from './folder.js'
import {FORMAT, VERSION_WITH_STEPS} from './journal.js'
import {type LinePlace, readLines} from './lines.js'

export interface Journal {
  folder: JournalFolder
  time: string
  config: string
  batches: ChangeLine[][]
  steps: JournalStep[]
  /** Why some or all of it could not be read. */
  damage?: string
}

/** Takes every line that is sound into `journal`. Gives whether each line was, and what follows the last. */
function takeLines(journal: Journal): {soundness: boolean[]; rest: Buffer} {
  const batches = new Map<number, ChangeLine[]>()
  const lineOfNumber: ChangeLine[] = []
  let position = 0
  const take = (text: string, place: LinePlace): boolean => {
    const line: unknown = ifAble(() => JSON.parse(text))
    if (!isJsonObject(line)) return false
    if (line.format === FORMAT) refuseNewer(journal.folder.list, 'undo', line.version, VERSION_WITH_STEPS)
    const {time, config, batch, changes, amend, sha256, revise, step} = line
    if (typeof time === 'string' && typeof config === 'string') Object.assign(journal, {time, config})
    else if (isStep(step)) journal.steps.push(step)
    else if (typeof batch === 'number' && Array.isArray(changes) && changes.every(isChange)) {
      if (!batches.has(batch)) batches.set(batch, [])
      const changeLine = new ChangeLine(journal.folder.list, place, position)
      position += changes.length
      batches.get(batch)?.push(changeLine)
      for (const {number} of changes) lineOfNumber[number] = changeLine
    } else if (typeof amend === 'number' && typeof sha256 === 'string') lineOfNumber[amend]?.noteCorrection(place, 0)
    else if (Array.isArray(revise) && revise.every(isRevision)) {
      for (const [index, {number}] of revise.entries()) lineOfNumber[number]?.noteCorrection(place, index)
    } else return false
    return true
  }
  const soundness: boolean[] = []
  const rest = readLines(journal.folder.list, (text, place) => soundness.push(take(text, place)))
  journal.batches = [...batches.values()]
  return {soundness, rest}
}

/** Reads as much as is sound. Undefined if the restore was killed before it had written anything down. */
export function readJournal(folder: JournalFolder): Journal | undefined {
  const journal: Journal = {folder, time: timeOfId(folder.id), config: '', batches: [], steps: []}
  try {
    const {soundness, rest} = takeLines(journal)
    if (soundness.includes(false)) return {...journal, damage: `line ${soundness.indexOf(false) + 1} cannot be read`}
    // A kill may cut the last line short, and then nothing in it was begun. Zeros come from a power cut.
    if (rest.includes('\0') || (folder.hasMark('finished') && (rest.length > 0 || soundness.length < 2)))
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
  if (journal?.damage || journal?.steps.length) return false
  for (const change of changesIn(journal?.batches.flat() ?? [])) if (!isVoid(change)) return false
  return true
}

/** The positions of the changes that are not the first at their paths, as where the old home was moved in a file. */
export function repeatsIn({batches}: Journal): Set<number> {
  const [seen, repeats] = [new PathList(), new Set<number>()]
  for (const {target, inPlace, before, after, position} of changesIn(batches.flat()))
    if (!inPlace && (before || after) && !seen.pushIfNew(target)) repeats.add(position)
  return repeats
}
