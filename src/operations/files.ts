import type {Config} from '../config/types.js'
import type {Origin} from '../manifest/entry.js'
import {withSettingsMoved} from '../mappings/moved-settings.js'
import {offLimitsOf} from '../sections/shared/off-limits.js'
import type {Found} from '../sections/source.js'
import {PASSIVE_SECTIONS, sourcesOf} from '../sections/table.js'
import type {Notice} from '../system/notice.js'
import {ancestorsOf, childPath, parentOf, pathBelow, withoutTilde} from '../system/paths.js'
import {gather} from './shared/gather.js'
import {fitsOnALine, sortedPaths} from './shared/path-list.js'
import {forEachLabel, type RunOptions, type RunResult} from './shared/run.js'
import {NameCheck} from './shared/unmatched/name-check.js'

export interface FilesOptions extends RunOptions {
  /** List noise too. */
  all: boolean
  /** The paths will be read one a line. */
  asLines: boolean
}

/** Links count as files of no size. */
export interface Total {
  files: number
  bytes: number
}

interface LabelTotals extends Total {
  sources: (Origin & Total)[]
}

export interface FilesResult extends RunResult<LabelTotals> {
  /** Absolute, sorted, each once. */
  paths: string[]
  /** Backed up, but not among `paths`. */
  hidden: Total
  largestFolders: (Total & {path: string})[]
  notices: Notice[]
}

interface SourceFile {
  from: string
  relativePath: string
  size: number
}

export const NOISE_NAMES = ['.git', 'node_modules', '.DS_Store']
const LARGEST_SHOWN = 10
/** A folder with this much of its size in one subfolder says nothing that the subfolder does not. */
const DOMINANT_SHARE = 0.9

const sizeOf = (found: Found): number => (found.type === 'file' ? found.size : 0)
const totalOf = (sizes: readonly number[]): Total => ({files: sizes.length, bytes: sizes.reduce((a, b) => a + b, 0)})
const isNoisy = ({relativePath}: SourceFile): boolean =>
  relativePath.split('/').some((name) => NOISE_NAMES.includes(name))

function largestFolders(files: Iterable<SourceFile>): FilesResult['largestFolders'] {
  const folders = new Map<string, Total & {path: string}>()
  for (const {from, relativePath, size} of files) {
    for (const ancestor of ancestorsOf(relativePath)) {
      const path = childPath(from, ancestor)
      const folder = folders.get(path) ?? {path, files: 0, bytes: 0}
      if (++folder.files === 1) folders.set(path, folder)
      folder.bytes += size
    }
  }
  const dominated = new Set<string>()
  for (const {path, bytes} of folders.values()) {
    const parent = folders.get(parentOf(path))
    if (parent && bytes >= parent.bytes * DOMINANT_SHARE) dominated.add(parent.path)
  }
  return [...folders.values()]
    .filter(({path, bytes}) => bytes > 0 && !dominated.has(path))
    .sort((a, b) => b.bytes - a.bytes)
    .slice(0, LARGEST_SHOWN)
}

/** What a backup made now would hold. It reads no destination and writes nothing. */
export async function listFiles(config: Config, options: FilesOptions): Promise<FilesResult> {
  const offLimits = offLimitsOf(config)
  const files = new Map<string, SourceFile>()
  const {exitCode, labels} = await forEachLabel(config, options, async (run): Promise<LabelTotals> => {
    const sources = sourcesOf(withSettingsMoved(run.label), PASSIVE_SECTIONS)
    const names = new NameCheck(config, run.label, run.notify, {afresh: true})
    const {found, absences} = await gather(run, sources, offLimits, (_, notice) => run.notify(notice), {names})
    for (const {source, state, optional, advice} of absences)
      if (state === 'missing' && !optional)
        run.notify({level: 'problem', path: source, message: 'it does not exist', fix: advice?.fix})
    // Two mappings may bring one file to one stored path, and then it is stored once.
    const stored = [...new Map(found.map((each) => [each.path, each])).values()].filter(
      ({type}) => type !== 'directory',
    )
    const totals = sources.map(({origin}) => {
      const from = withoutTilde(origin.from)
      const own = stored.filter((each) => each.origin === origin)
      for (const each of own) {
        if (typeof each.source === 'string')
          files.set(each.source, {from, relativePath: pathBelow(from, each.source) ?? '', size: sizeOf(each)})
      }
      return {...origin, ...totalOf(own.map(sizeOf))}
    })
    return {...totalOf(stored.map(sizeOf)), sources: totals}
  })

  const notices: Notice[] = []
  const shown: string[] = []
  const hiddenSizes: number[] = []
  for (const [path, file] of files) {
    if (!options.all && isNoisy(file)) hiddenSizes.push(file.size)
    else if (!options.asLines || fitsOnALine(path, (notice) => notices.push(notice))) shown.push(path)
  }
  return {
    exitCode: exitCode || (notices.length > 0 ? 3 : 0),
    labels,
    paths: sortedPaths(shown),
    hidden: totalOf(hiddenSizes),
    largestFolders: largestFolders(files.values()),
    notices,
  }
}
