import type {Inspection} from '../../../destinations/destination.js'
import type {Ledger} from '../../../ledger/ledger.js'
import {columnsOf} from '../../../manifest/folds.js'
import type {Source} from '../../../sections/source.js'
import {NO_STAMP} from '../../../system/stamp.js'
import type {LabelRun} from '../run.js'
import {mayDisputeAnyPath} from './disputes.js'
import {Folding} from './folding.js'
import {lookAtSources} from './look.js'
import {areAttributesNew} from './saved-attributes.js'
import {UntouchedFiles} from './untouched.js'

/** What the ledger's stamps can spare a walk of these sources. */
export async function shortcutsFor(
  run: LabelRun,
  ledger: Ledger,
  sources: readonly Source[],
  inspecting: Promise<Inspection>,
): Promise<{untouched?: UntouchedFiles; folding?: Folding}> {
  if (areAttributesNew(ledger.manifest)) return {}
  const columns = columnsOf(ledger.manifest)
  const origins = sources.map((source) => source.origin)
  if (!columns) return {untouched: new UntouchedFiles(ledger)}
  const seen = await lookAtSources(columns, ledger.stamps, origins, run.options.signal)
  // What is in dispute must come before the three-way rule.
  for (const row of ledger.disputedRows()) seen[row] = NO_STAMP
  const untouched = new UntouchedFiles(ledger, seen)
  if (mayDisputeAnyPath(ledger, origins)) return {untouched}
  return {untouched, folding: new Folding(columns, ledger, seen, sources, (await inspecting).lost)}
}
