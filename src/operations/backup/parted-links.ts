import type {FoundFile} from '../../sections/source.js'
import {withTilde} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import type {LabelOutcome} from '../shared/run.js'

/** Finds the files whose names are saved by different labels, and so would come back as separate copies. */
export class PartedLinks {
  /** By inode, and then by label. */
  readonly #names = new Map<string, Map<string, Set<string>>>()

  /** Takes only what a backup is about to store, so that a file that stays as it is is spoken of once. */
  add(label: string, {inode, source}: FoundFile): void {
    if (inode === undefined || typeof source !== 'string') return
    const byLabel = this.#names.get(inode) ?? new Map<string, Set<string>>()
    this.#names.set(inode, byLabel.set(label, (byLabel.get(label) ?? new Set<string>()).add(source)))
  }

  reportIn(labels: readonly LabelOutcome[]): void {
    const parted = [...this.#names.values()].flatMap((byLabel) => {
      const sets = [...byLabel.values()]
      const [fullest = new Set<string>()] = sets.sort((a, b) => b.size - a.size)
      const other = sets.flatMap((names) => [...names]).find((name) => !fullest.has(name))
      return other === undefined ? [] : {path: [...fullest][0], other}
    })
    const [first] = parted
    if (!first) return
    const more = parted.length > 1 ? `. The same holds for ${countOf(parted.length - 1, 'more file')}` : ''
    labels.at(-1)?.notices.push({
      level: 'note',
      path: first.path,
      message: `is a hard link to ${withTilde(first.other)}, which another label saves, so they come back as separate copies${more}`,
      fix: 'To keep them one file, save all its names in one label.',
    })
  }
}
