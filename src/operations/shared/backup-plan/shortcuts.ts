import type {Inspection} from '../../../destinations/destination.js'
import type {Ledger} from '../../../ledger/ledger.js'
import {columnsOf} from '../../../manifest/folds.js'
import type {Source} from '../../../sections/source.js'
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
  const seen = columns && (await lookAtSources(columns, ledger.stamps, origins, run.options.signal))
  const untouched = new UntouchedFiles(ledger, seen)
  if (!columns || !seen || mayDisputeAnyPath(ledger, origins)) return {untouched}
  return {untouched, folding: new Folding(columns, ledger, seen, sources, (await inspecting).lost)}
}
