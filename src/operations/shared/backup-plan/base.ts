import type {Backup, Destination} from '../../../destinations/destination.js'
import {Ledger} from '../../../ledger/ledger.js'
import {type LedgerFile, readLedgerFile} from '../../../ledger/ledger-file.js'
import type {Recall} from '../../../manifest/entry.js'

/**
 * The latest backup and its ledger, to plan against. Where the manifest is byte for byte the one that the ledger was
 * written for, its entries come from the ledger. `verify`, `audit` and `restore` read the manifest itself. Unlisted copies
 * have no ledger.
 */
export async function readBase(destination: Destination, checksum = false): Promise<{base?: Backup; ledger?: Ledger}> {
  let last: {series: string; file: LedgerFile | undefined} | undefined
  const fileOf = (series: string): LedgerFile | undefined => {
    if (last?.series !== series) last = {series, file: readLedgerFile(series)}
    return last.file
  }
  const recall: Recall = (header) => {
    const file = fileOf(header.series)
    return file?.manifest === header.id && file.digest ? file.rows(header) : undefined
  }
  const base = await destination.read(undefined, checksum ? undefined : recall)
  if (!base || base.unlisted) return {base}
  return {base, ledger: Ledger.of(base.manifest, fileOf(base.manifest.header.series))}
}
