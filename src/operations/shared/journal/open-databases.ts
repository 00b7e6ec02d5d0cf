import {holdersOf} from '../../../system/open-files.js'
import {SIDECARS} from '../../../system/sqlite-files.js'
import type {JournalChange} from './changes.js'

/** The restored databases that a program has open. Undo leaves them, and the files that SQLite kept beside them. */
export class OpenDatabases {
  constructor(private readonly holders = new Map<string, string>()) {}

  static async among(databases: readonly string[], signal: AbortSignal | undefined): Promise<OpenDatabases> {
    return new OpenDatabases(await holdersOf(databases, signal))
  }

  refuseDatabase({target}: JournalChange): void {
    if (this.holders.has(target)) throw new Error(`this database is open in ${this.holders.get(target)}`)
  }

  /** An old WAL or journal must not come back beside a database that stays. */
  refuseSidecar({target, after}: JournalChange): void {
    const suffix = after ? undefined : SIDECARS.find((each) => target.endsWith(each))
    const holder = suffix && this.holders.get(target.slice(0, -suffix.length))
    if (holder) throw new Error(`its database is open in ${holder}`)
  }
}
