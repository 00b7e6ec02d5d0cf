import type {RunResult} from '../operations/shared/run.js'
import type {VerifyDetails} from '../operations/verify/verify.js'
import {countOf, formatBytes, formatNumber} from '../system/quantities.js'
import {describeBackup, labelName} from './labels.js'
import {printLabels} from './notices.js'
import {outStyle, plain, print} from './terminal.js'

export function printVerify({labels}: RunResult<VerifyDetails>, verbose: boolean): void {
  printLabels(labels, verbose, ({label, destination, backup, files, bytes, faults, notices}) => {
    const repaired = faults.filter((fault) => fault.repaired)
    for (const {path} of repaired) print(`  ${outStyle.green('repaired')}  ${plain(path)}`)
    const left = faults.length - repaired.length
    const sound = notices.every((notice) => notice.level !== 'problem')
    const verdict =
      left > 0
        ? outStyle.red(`${formatNumber(left)} missing or damaged`)
        : sound
          ? outStyle.green('all intact')
          : outStyle.red('see the problems above')
    print(`${labelName(label)}: ${plain(destination)}, backed up ${describeBackup(backup)}`)
    print(`  ${countOf(files, 'file')}, ${formatBytes(bytes)} reread: ${verdict}`)
  })
}
