import type {Backup, Destination} from '../../../destinations/destination.js'
import {Ledger} from '../../../ledger/ledger.js'
import {type LedgerFile, readLedgerFile} from '../../../ledger/ledger-file.js'
import type {Recall} from '../../../manifest/entry.js'

/**
 * The latest backup and its ledger, to plan against. Where the manifest is byte for byte the one that the ledger was
 * written for, its entries come from the ledger. `verify`, `audit` and `restore` read the manifest itself.
 */
export async function readBase(
  destination: Destination,
  checksum = false,
  narrow = async (backup: Backup): Promise<Backup | undefined> => backup,
): Promise<{base?: Backup; ledger?: Ledger}> {
  const files = new Map<string, LedgerFile | undefined>()
  const recall: Recall = (header) => {
    const file = files.set(header.series, readLedgerFile(header.series)).get(header.series)
    return file?.manifest === header.id && file.digest ? file.rows(header) : undefined
  }
  const found = await destination.read(undefined, checksum ? undefined : recall)
  const base = found && (await narrow(found))
  return {base, ledger: base && Ledger.of(base.manifest, files.get(base.manifest.header.series))}
}
