import {PACKAGE_MANAGERS, type PackageManagerName} from '../../config/types.js'
import type {Origin} from '../../manifest/entry.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import {type Section, takesLists} from '../section.js'
import {type Collector, generatedFile} from '../source.js'
import {captureList, NOT_INSTALLED} from './capture.js'
import {MANAGERS} from './managers.js'
import {shellLine} from './recipes.js'

async function gatherList(
  name: PackageManagerName,
  origin: Origin,
  auto: boolean,
  collector: Collector,
): Promise<void> {
  const manager = MANAGERS[name]
  try {
    const lines = await captureList(manager, {
      signal: collector.signal,
      warn: (message, fix) => collector.notify({level: 'warning', path: origin.to, message, fix}),
    })
    collector.add(generatedFile(origin, origin.to, lines.map((line) => `${line}\n`).join('')))
  } catch (error) {
    collector.signal?.throwIfAborted()
    collector.keep(origin.to)
    const present = errorCode(error) !== NOT_INSTALLED
    // Absence may only mean a shorter PATH, as in a scheduled run, or a new machine that has yet to get the manager.
    if (auto && !present) return
    collector.notify({
      // The YAML file came from a machine that had this manager, and this one need never get it.
      level: !present && collector.isInherited?.(origin.to) ? 'note' : 'problem',
      path: origin.to,
      message: `the list was not made, and any earlier one stays: ${reasonOf(error)}`,
      fix: present
        ? `Try it yourself: ${shellLine([manager.program, ...manager.args])}`
        : `Install ${manager.program}, or take "${name}" out of this label's packages.`,
    })
  }
}

/** What the package managers have installed. Each list is saved as text, and comes back through `--install`. */
export const packages: Section = {
  nouns: {source: 'packages', entry: 'package list', entries: 'package lists'},
  holds: 'lists',
  runsPrograms: true,
  sources: ({packages: wanted, line}) =>
    (wanted === 'auto' ? PACKAGE_MANAGERS : (wanted ?? [])).map((name) => {
      const origin: Origin = {section: 'packages', from: name, to: `packages/${name}.txt`}
      return {origin, line, gather: (collector) => gatherList(name, origin, wanted === 'auto', collector)}
    }),
  restoreFlags: [],
  writesFiles: takesLists,
  installer: {offer: async (saved, context) => (await import('./offer.js')).offerPackages(saved, context)},
}
