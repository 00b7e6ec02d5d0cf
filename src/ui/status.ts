import {countsOf} from '../operations/shared/backup-plan/changes.js'
import type {RunResult} from '../operations/shared/run.js'
import type {RunHistory} from '../operations/shared/run-history.js'
import type {StatusDetails} from '../operations/status.js'
import {formatAge, formatDuration} from '../system/quantities.js'
import {changeLine, describeChanges, worthListing} from './changes.js'
import {describeBackup, labelName} from './labels.js'
import {printFirst} from './long-lists.js'
import {printLabels} from './notices.js'
import {describeRestoreChanges, printRestoreChanges} from './restore.js'
import {withConfigPath} from './suggestions.js'
import {outStyle, plain, print} from './terminal.js'

const MOST_LISTED = 30

function printHistory({lastSuccess, lastError, nextRun, overdue}: RunHistory, config: string): void {
  if (lastSuccess) print(`  last success: ${formatAge(lastSuccess)}`)
  if (lastError?.resolved) {
    const how = lastSuccess && lastSuccess > lastError.time ? 'by a later backup' : 'since'
    print(outStyle.dim(`  last error:   ${formatAge(lastError.time)}, resolved ${how}`))
  } else if (lastError) print(`  last error:   ${formatAge(lastError.time)}: ${plain(lastError.message)}`)
  const wait = nextRun === undefined ? 0 : Date.parse(nextRun) - Date.now()
  const check = withConfigPath('computer-refresh service status', config)
  if (overdue) print(`  next run:     ${outStyle.red('overdue')}; is it running? ${plain(check)}`)
  else if (nextRun) print(`  next run:     ${wait > 0 ? `in ${formatDuration(wait)}` : 'now'}`)
}

export function printStatus({labels}: RunResult<StatusDetails>, config: string, verbose: boolean): void {
  for (const outcome of labels) {
    printLabels([outcome], verbose, ({label, destination, backup, changes, restore}) => {
      print(
        `${labelName(label)}: ${backup ? `backed up to ${plain(destination)} ${describeBackup(backup)}` : `no backup yet in ${plain(destination)}`}`,
      )
      print(
        `  ${backup ? 'since then' : 'to back up'}: ${describeChanges(countsOf(changes), false) ?? 'nothing changed'}`,
      )
      if (!restore) return printFirst(worthListing(changes), changeLine, {indent: '    ', most: MOST_LISTED, verbose})
      print(`  a restore would find: ${describeRestoreChanges(restore, true)}`)
      printRestoreChanges(restore.changes, true)
    })
    if (outcome.history) printHistory(outcome.history, config)
  }
}
