import type {ImportResult} from '../operations/import.js'
import {printNotices} from './notices.js'
import {print} from './terminal.js'

export function printImport({yaml, notices}: ImportResult): void {
  // The YAML writer has already spelled out control characters, in its own way.
  print(yaml.trimEnd())
  printNotices(notices, true)
}
