import type {AuthDetails} from '../operations/auth.js'
import type {RunResult} from '../operations/shared/run.js'
import {labelName} from './labels.js'
import {printLabels} from './notices.js'
import {plain, plainPath, print} from './terminal.js'

const KEYS: Record<AuthDetails['source'], string> = {
  environment: 'the key from the environment',
  stdin: 'the key',
  terminal: 'the key',
  saved: 'the saved key',
}

export function printAuth({labels}: RunResult<AuthDetails>, verbose: boolean): void {
  printLabels(labels, verbose, ({label, destination, source, savedIn}) => {
    const kept = source === 'saved' ? '' : ', and is saved on this machine'
    print(`${labelName(label)}: ${KEYS[source]} works for ${plain(destination)}${kept}`)
    if (verbose) print(`  ${plainPath(savedIn)}`)
  })
}
