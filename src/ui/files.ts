import {type FilesResult, NOISE_NAMES, type Total} from '../operations/files.js'
import {sectionNamed} from '../sections/table.js'
import {countOf, formatBytes} from '../system/quantities.js'
import {printLabels, printNotices} from './notices.js'
import {printPaths} from './path-list.js'
import {errStyle, outStyle, plain, plainPath, print, printAside, tableLines} from './terminal.js'

interface FilesView {
  size: boolean
  nullSeparated: boolean
  verbose: boolean
}

/** The figures come first, so that long paths cannot push them out of line. */
function rowOf({files, bytes}: Total, what: string): string[] {
  return [formatBytes(bytes), countOf(files, 'file ', 'files'), what]
}

function printSizes({labels, largestFolders}: FilesResult): void {
  const totals = labels.flatMap(({label, destination, files = 0, bytes = 0, sources}) => {
    if (!sources) return []
    const parts = sources.map((source) => {
      const section = sectionNamed(source.section).writesFiles({}) ? '' : ` (${source.section})`
      return rowOf(source, plain(`  ${source.from} -> ${source.to || '.'}${section}`))
    })
    return [rowOf({files, bytes}, plain(`${label} -> ${destination}`)), ...parts]
  })
  const folders = largestFolders.map((folder) => rowOf(folder, plainPath(folder.path)))
  for (const [index, line] of tableLines([...totals, ...folders], [0, 1]).entries()) {
    if (index === totals.length) print(`\n${outStyle.bold('Largest folders')}`)
    print(line)
  }
}

export function printFiles(result: FilesResult, {size, nullSeparated, verbose}: FilesView): void {
  if (size) printSizes(result)
  else printPaths(result.paths, nullSeparated)
  printLabels(result.labels, verbose, () => {})
  printNotices(result.notices, verbose)
  const {files, bytes} = result.hidden
  if (size || files === 0) return
  printAside(
    errStyle.dim(`${countOf(files, 'file')} (${formatBytes(bytes)}) hidden as noise: ${NOISE_NAMES.join(', ')}.`),
  )
  printAside(errStyle.dim('Noise is still backed up; --all lists it.'))
}
