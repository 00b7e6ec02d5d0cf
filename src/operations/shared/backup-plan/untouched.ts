import type {Ledger} from '../../../ledger/ledger.js'
import type {Origin} from '../../../manifest/entry.js'
import {FileRow} from '../../../manifest/file-row.js'
import {columnsOf, entryAt} from '../../../manifest/folds.js'
import {firstFrom} from '../../../manifest/search.js'
import {UntouchedFile} from '../../../sections/shared/tree-file.js'
import {NO_STAMP} from '../../../system/stamp.js'
import type {WalkItem} from '../../../walker/rule.js'
import {fileStampOf} from './look-task.js'

/** Tells a walk which of the files that it meets are as the ledger has them. */
export class UntouchedFiles {
  /** `seen` has the stamps of those that have been looked at already. */
  constructor(
    private readonly ledger: Ledger,
    private readonly seen?: Float64Array,
  ) {}

  at(path: string, origin: Origin, item: WalkItem): UntouchedFile | undefined {
    const {manifest, stamps} = this.ledger
    const columns = columnsOf(manifest)
    const row = columns ? columns.firstFrom(path) : firstFrom(manifest.entries, path)
    const stamp = stamps[row] ?? NO_STAMP
    if (stamp === NO_STAMP) return undefined
    const entry = entryAt(manifest, row)
    if (!(entry instanceof FileRow) || entry.path !== path) return undefined
    if (entry.origin.from !== origin.from || entry.origin.to !== origin.to) return undefined
    const isUntouched = this.seen?.[row] === stamp || fileStampOf(item.stats) === stamp
    return isUntouched ? new UntouchedFile(entry, origin, stamp) : undefined
  }
}
