import {machineBoundOf} from '../../../catalogue/machine-bound.js'
import type {Label} from '../../../config/types.js'
import {type Entry, type ManifestHeader, type Origin, SECTION_NAMES} from '../../../manifest/entry.js'
import {sourcePathOf, takesWholeHome} from '../../../mappings/roots.js'
import {LOCAL_STATE} from '../../../sections/shared/off-limits.js'
import {HOLDS_NO_DATA} from '../../../sections/shared/tree.js'
import {restoreFlagsFor, sectionNamed} from '../../../sections/table.js'
import type {Notice, Notify} from '../../../system/notice.js'
import {withTilde} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import type {LabelRun} from '../run.js'

const MOST_UNSAVED = 100
const SPECIALS_NAMED = 3

/** Every home has sockets, so a backup of a whole one names them in a single line. */
function noteOfSpecials(paths: string[]): Notice {
  const named = paths.slice(0, SPECIALS_NAMED).map((path) => withTilde(path))
  const more = paths.length > named.length ? ` and ${paths.length - named.length} more (--verbose shows all)` : ''
  const what = countOf(paths.length, 'socket, FIFO or device, which holds', 'sockets, FIFOs or devices, which hold')
  return {level: 'note', message: `skipped ${what} no data: ${named.join(', ')}${more}`, paths}
}

/** Passes on what a plan has to say of each item, and lists for the manifest what could not be saved. */
export class Reporter {
  readonly #specials: string[] = []

  /** `unsaved` starts with those of the sections that are not backed up now. */
  constructor(
    private readonly run: LabelRun,
    private readonly label: Label,
    private readonly isFirstHere: boolean,
    readonly unsaved: NonNullable<ManifestHeader['unsaved']> = [],
  ) {}

  report(origin: Origin, notice: Notice): void {
    const {level, message, path} = notice
    if (message === HOLDS_NO_DATA && path && takesWholeHome(this.label)) return void this.#specials.push(path)
    if (level === 'note' && !this.isFirstHere && message.endsWith(LOCAL_STATE)) return
    if (level === 'problem' && this.unsaved.length < MOST_UNSAVED)
      this.unsaved.push({section: origin.section, path: withTilde(path ?? origin.from)})
    this.run.notify(notice)
  }

  endWalk(): void {
    if (this.#specials.length > 0) this.run.notify(noteOfSpecials(this.#specials.sort()))
  }
}

export function noteInherited(entries: readonly Entry[], notify: Notify): void {
  for (const name of SECTION_NAMES) {
    const {holds, nouns} = sectionNamed(name)
    const own = entries.filter(
      (entry) => entry.origin.section === name && entry.type !== 'directory' && !machineBoundOf(sourcePathOf(entry)),
    )
    if (holds !== 'copies' || own.length === 0) continue
    notify({
      level: 'note',
      message: `kept ${countOf(own.length, nouns.entry, nouns.entries)} that this machine has never had, or whose restore was undone`,
      fix: `To bring them here: computer-refresh restore${restoreFlagsFor(own)}`,
    })
  }
}
