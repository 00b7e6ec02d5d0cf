// What came of a move between macOS and Linux: which settings went where, and what cannot work here.
import {LINES_ONLY_FOR, PROGRAM_STARTS, placesOnlyFor, SYSTEM_NAMES, type System} from '../../catalogue/one-system.js'
import {readStart} from '../../system/disk.js'
import {ifAble} from '../../system/errors.js'
import {isWithin, withTilde} from '../../system/paths.js'
import {throughHome} from '../../system/places.js'
import {platform} from '../../system/platform/platform.js'
import {readIfText} from '../../system/text-files.js'
import {isSetting} from './is-setting.js'
import type {LabelRestore} from './label-restore.js'
import type {ToolMove} from './settings-move.js'
import type {Step} from './step.js'

/** Anything larger is a program's data, whatever folder it is in. */
const LARGEST_SETTING = 256 << 10
const COMMENT = /^\s*(?:#|;|\/\/|--\s|"\s)/

interface Unusable {
  what: string
  /** A whole sentence or two, with what to do where there is something. */
  why: string
  /** Absolute. They have been restored all the same. */
  paths: string[]
}

export interface OtherSystem {
  /** The system that the backup was made on, as Node names it. */
  from: string
  /** Folders, by their absolute paths. */
  moved: ToolMove[]
  unusable: Unusable[]
}

/** `isWritten` is false in a dry run, which can go by names only. */
function unusableAmong(steps: readonly Step[], system: System, isWritten: boolean): Unusable[] {
  const name = SYSTEM_NAMES[system]
  const found = new Map<string, {why: string; paths: Set<string>}>()
  const add = (what: string, why: string, path: string): void =>
    void found.set(what, {why, paths: (found.get(what)?.paths ?? new Set<string>()).add(path)})
  const places = placesOnlyFor(system)
  for (const {entry, target, action} of steps) {
    if (!entry || entry.type === 'directory' || action === 'keep') continue
    const path = throughHome(target)
    const place = places.find((each) => isWithin(each.path, path))
    if (place) add(place.what, `Only ${name} has a use for this.`, place.path)
    if (place || entry.type !== 'file' || !isWritten) continue

    const start = entry.mode & 0o100 ? ifAble(() => readStart(target, 8).toString('hex')) : undefined
    if (PROGRAM_STARTS[system].some((each) => start?.startsWith(each)))
      add(`programs compiled for ${name}`, 'Build or install them again.', path)
    const text = entry.size <= LARGEST_SETTING && isSetting(path) ? readIfText(target)?.toString() : undefined
    const lines = text?.split('\n').filter((line) => !COMMENT.test(line)) ?? []
    for (const {what, line, unless, fix} of LINES_ONLY_FOR[system])
      if (lines.some((each) => line.test(each)) && !unless?.test(text as string))
        add(`settings that use ${what}`, fix, path)
  }
  return [...found].map(([what, {why, paths}]) => ({what, why, paths: [...paths]}))
}

/** Undefined unless the backup is of the other system. `steps` are the label's own. */
export function otherSystemOf(part: LabelRestore, steps: readonly Step[], dryRun: boolean): OtherSystem | undefined {
  const from = part.settings?.cameFrom
  if (!part.settings || from === platform().name || (from !== 'darwin' && from !== 'linux')) return undefined
  const doubled = part.settings.doubled.map(({tool, from, to}) => ({
    what: `later settings of ${tool}`,
    why: `This system reads ${withTilde(to)}, which the backup has too. Copy over what you want.`,
    paths: [from],
  }))
  return {
    from,
    moved: part.globs.isEmpty ? part.settings.moves : part.settings.movesAmong(steps),
    unusable: [...doubled, ...unusableAmong(steps, from, !dryRun)],
  }
}
