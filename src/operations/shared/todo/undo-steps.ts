import {SECTION_NAMES} from '../../../manifest/entry.js'
import type {Runner} from '../../../sections/installer.js'
import {sectionNamed} from '../../../sections/table.js'
import {isInterruption, RefreshError, reasonOf} from '../../../system/errors.js'
import type {Notify} from '../../../system/notice.js'
import type {JournalStep} from '../journal/changes.js'
import {stepKey} from './records.js'

/** What came of the steps that `--install` ran, each named by its group and itself. */
export interface UndoneSteps {
  returned: string[]
  /** Left, as they have been changed since. */
  edited: string[]
  failed: string[]
  /** Packages, which cannot be undone. */
  staying: string[]
}

export async function undoSteps(steps: readonly JournalStep[], runner: Runner, notify: Notify): Promise<UndoneSteps> {
  const undone: UndoneSteps = {returned: [], edited: [], failed: [], staying: []}
  for (const {section, group, names, remembered} of steps.toReversed()) {
    const keys = names.map((name) => (name === group ? name : stepKey(group, name)))
    if (remembered === undefined) {
      undone.staying.unshift(...keys)
      continue
    }
    try {
      const known = SECTION_NAMES.find((name) => name === section)
      const fate = await (known && sectionNamed(known).installer?.takeBack?.(remembered, runner))
      if (!fate) throw new RefreshError('NEWER_FORMAT', `this computer-refresh cannot undo ${section}`)
      if (fate !== 'untouched') undone[fate].push(...keys)
      if (fate === 'edited')
        notify({level: 'problem', message: `${keys}: kept, as it has been changed since the restore`})
    } catch (error) {
      runner.signal?.throwIfAborted()
      if (isInterruption(error)) throw error
      undone.failed.push(...keys)
      const fix = 'Put that right, then run undo again.'
      notify({level: 'problem', message: `${keys}: could not be undone: ${reasonOf(error)}`, fix})
    }
  }
  return undone
}
