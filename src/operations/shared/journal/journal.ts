// A restore writes down each batch of changes before it makes them, and keeps what it replaces beside that list. Undo
// compares the list with the disk, so it needs no record of how far a killed restore came.
import fs from 'node:fs'
import {join} from 'node:path'
import {writeFully} from '../../../system/atomic-write.js'
import {isInMemory} from '../../../system/drives.js'
import {isDiskFull, RefreshError} from '../../../system/errors.js'
import {flushWayTo} from '../../../system/flush.js'
import {randomId} from '../../../system/ids.js'
import {isWithin, withTilde} from '../../../system/paths.js'
import {noteFullState, statePath, statePlaceWithRoom} from '../../../system/state.js'
import {announce, type JournalChange, type JournalStep, type Revision} from './changes.js'
import {JournalFolder, journalFolders, timeOfId} from './folder.js'

export const FORMAT = 'computer-refresh-undo'
const VERSION = 1
/** Of a journal with a step to take back, which a release that knows no steps must refuse. */
export const VERSION_WITH_STEPS = 2
const CHANGES_A_LINE = 1000
const LEAST_ROOM_BYTES = 64 << 10

/** Sorts after every other, even if the clock has gone back. */
function nextId(): string {
  const last = Date.parse(timeOfId(journalFolders()[0]?.id ?? '')) || 0
  const digits = new Date(Math.max(Date.now(), last + 1)).toISOString().replace(/\D/g, '')
  return `${digits.slice(0, 8)}-${digits.slice(8, 17)}-${randomId(3)}`
}

/** The journal of the restore that is running. It reaches the disk with the first change. */
export class JournalWriter {
  readonly id = nextId()
  /** Its days count from no earlier than this, whatever the clock says. */
  earliestDate = 0
  /** There was no room for it, and the restore went on without. */
  isGivenUp = false
  #folder: JournalFolder | undefined
  #descriptor: number | undefined
  #changes = 0
  #batches = 0
  #hasBeenFlushed = false

  /** One that `isOptional` is given up if there is no room for it, as long as nothing is replaced. */
  constructor(
    readonly config: string,
    readonly isOptional: boolean,
  ) {}

  get folder(): JournalFolder {
    this.#folder ??= new JournalFolder(this.id, join(statePlaceWithRoom(LEAST_ROOM_BYTES), 'undo', this.id))
    return this.#folder
  }

  get isStarted(): boolean {
    return this.#descriptor !== undefined
  }

  nextNumber(): number {
    return this.#changes++
  }

  /** A later batch may change what an earlier one wrote. */
  writeBatch(changes: Iterable<JournalChange>): void {
    const batch = this.#batches
    const line: JournalChange[] = []
    const endLine = (): void => {
      if (line.length === 0) return
      this.#batches = batch + 1
      this.#append({batch, changes: line.splice(0)})
    }
    let replaces = false
    for (const change of changes) {
      announce(this.id, change)
      replaces ||= change.before !== undefined && !change.inPlace
      if (line.push(change) === CHANGES_A_LINE) endLine()
    }
    endLine()
    if (replaces) this.flush()
  }

  /** One that can be taken back is on the disk when this returns. */
  writeStep(step: JournalStep): void {
    this.#append({step})
    if (step.remembered === undefined) return
    // One digit of the first line changes in place, so no kill can leave it half written.
    const start = JSON.stringify({format: FORMAT, version: VERSION_WITH_STEPS}).slice(0, -1)
    fs.writeFileSync(this.folder.list, start, {flag: 'r+'})
    this.folder.setDate(Math.max(Date.now(), this.earliestDate))
    this.flush()
  }

  /** A file is installed with other content than planned. */
  amend(number: number, sha256: string): void {
    this.#append({amend: number, sha256})
  }

  revise(revisions: readonly Revision[]): void {
    for (let at = 0; at < revisions.length; at += CHANGES_A_LINE)
      this.#append({revise: revisions.slice(at, at + CHANGES_A_LINE)})
  }

  /** Comes before anything is replaced: after a power cut, this list is the only way to the versions that were kept. */
  flush(): void {
    const {path} = this.folder
    if (this.#descriptor === undefined || (this.#isInSparePlace && isInMemory(path))) {
      const message = `The disk of ${withTilde(statePath())} is full, so what this restore would replace cannot be kept.`
      throw new RefreshError('DISK_FULL', message)
    }
    fs.fdatasyncSync(this.#descriptor)
    if (!this.#hasBeenFlushed) flushWayTo(path)
    this.#hasBeenFlushed = true
  }

  close(finished: boolean): void {
    if (this.#descriptor === undefined) return
    if (finished) this.folder.mark('finished')
    fs.closeSync(this.#descriptor)
  }

  /** Removes what has been written down. The next change, if any, begins the journal anew. */
  discard(): void {
    this.close(false)
    this.#descriptor = undefined
    this.#hasBeenFlushed = false
    this.folder.remove()
  }

  get #isInSparePlace(): boolean {
    return !isWithin(statePath(), this.folder.path)
  }

  #append(line: object): void {
    if (this.isGivenUp) return
    try {
      if (this.#descriptor === undefined) {
        if (this.#isInSparePlace) noteFullState()
        fs.mkdirSync(this.folder.kept, {recursive: true, mode: 0o700})
        this.#descriptor = fs.openSync(this.folder.list, 'ax', 0o600)
        this.#write({format: FORMAT, version: VERSION, time: new Date().toISOString(), config: this.config})
      }
      this.#write(line)
      this.folder.setDate(Math.max(Date.now(), this.earliestDate))
    } catch (error) {
      if (!isDiskFull(error) || !this.isOptional || this.#hasBeenFlushed) throw error
      this.discard()
      this.isGivenUp = true
      noteFullState()
    }
  }

  #write(line: object): void {
    writeFully(this.#descriptor as number, Buffer.from(`${JSON.stringify(line)}\n`))
  }
}
