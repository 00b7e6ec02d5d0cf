// What a backup says of a dispute that it cannot settle: what was not saved, and how to keep either version.

import type {Ledger} from '../../../ledger/ledger.js'
import type {Verdict, Version} from '../../../ledger/rule.js'
import type {Entry} from '../../../manifest/entry.js'
import {commandForLabel} from '../../../sections/finding.js'
import {restoreFlagsFor, sectionOf} from '../../../sections/table.js'
import type {Notice} from '../../../system/notice.js'
import {homeDirectory, isWithin} from '../../../system/paths.js'
import {shellWord} from '../../../system/shell-words.js'
import {destinationAt} from '../backups-in.js'
import type {LabelRun} from '../run.js'

/** `status` takes a backup in place of the YAML file, and `backup` does not. That file may have more labels. */
function adoptAdvice({config, label}: LabelRun): string {
  return destinationAt(config.file)
    ? `To keep this machine's, use your own YAML file: computer-refresh backup CONFIG --labels ${shellWord(label.name)} --adopt`
    : `To keep this machine's: ${commandForLabel(config, 'backup', label.name, '--adopt')}`
}

function restoreCommand({config, label}: LabelRun, entry: Entry): string {
  return commandForLabel(config, 'restore', label.name) + restoreFlagsFor([entry])
}

/** A restore builds nothing in a place that is taken, and the home cannot be moved out of its way. */
export function takenFolderNotice(run: LabelRun, entry: Entry, folder: string): Notice {
  const restore = restoreCommand(run, entry)
  const take = isWithin(folder, homeDirectory())
    ? `To get the backup's in another folder, run \`${restore} --to DIR\`.`
    : `To take the backup's, move this folder aside and run \`${restore}\`.`
  return {
    level: 'problem',
    path: folder,
    message: `not saved: the backup has other work for this ${sectionOf(entry).nouns.entry}, which this machine has not restored`,
    fix: `${take} ${adoptAdvice(run)}`,
  }
}

/** `entry` is the backup's version of what is at `path`, if it still has one, and `known` is the ledger's. */
export function conflictNotice(
  {run, ledger}: {run: LabelRun; ledger: Ledger},
  {entry, known}: {entry?: Entry; known: Version},
  path: string,
  verdict: Verdict,
): Notice {
  const adopt = adoptAdvice(run)
  if (!entry) {
    const message = 'not saved: it was deleted from the backup on another machine. Delete it here too if that was meant'
    return {level: 'problem', path, message, fix: adopt}
  }
  const who = ledger.standing === 'same-id' ? 'a copy of this home may have saved' : 'this machine has not restored'
  const isBehind = verdict === 'behind' && !ledger.hasDiverged
  const message = isBehind
    ? 'not saved: the backup has a later version, from another machine'
    : `not saved: the backup has a different one, which ${who}`
  // A restore spares what was edited here since this machine last agreed on it.
  const restore = restoreCommand(run, entry) + (known === undefined || isBehind ? '' : ' --overwrite')
  return {level: 'problem', path, message, fix: `To take the backup's, run \`${restore}\`. ${adopt}`}
}
