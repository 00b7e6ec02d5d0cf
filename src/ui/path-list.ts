import {listBytes} from '../operations/shared/path-list.js'
import {plain, print} from './terminal.js'

/** Exact bytes for a pipe or a file; for a terminal, text that it cannot mistake for commands. */
export function printPaths(paths: readonly string[], nullSeparated: boolean): void {
  if (!process.stdout.isTTY) process.stdout.write(listBytes(paths, nullSeparated))
  else if (paths.length > 0) print(paths.map(plain).join('\n'))
}
