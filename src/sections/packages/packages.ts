import {PACKAGE_MANAGERS, type PackageManagerName} from '../../config/types.js'
import type {Origin} from '../../manifest/entry.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import {type Section, takesLists} from '../section.js'
import {type Collector, generatedFile} from '../source.js'
import {captureList, NOT_INSTALLED} from './capture.js'
import {MANAGERS} from './managers.js'
import {shellLine} from './recipes.js'

/** A manager's answer to come, and what there will be to say of it. */
interface Capture {
  lines: Promise<string[]>
  warnings: {message: string; fix?: string}[]
}

function startCapture(name: PackageManagerName, signal: AbortSignal | undefined): Capture {
  const warnings: Capture['warnings'] = []
  const lines = captureList(MANAGERS[name], {signal, warn: (message, fix) => void warnings.push({message, fix})})
  // Its failure is met when its turn comes.
  lines.catch(() => {})
  return {lines, warnings}
}

async function gatherList(
  name: PackageManagerName,
  capture: Capture,
  origin: Origin,
  auto: boolean,
  collector: Collector,
): Promise<void> {
  const manager = MANAGERS[name]
  try {
    const lines = await capture.lines.finally(() => {
      for (const warning of capture.warnings) collector.notify({level: 'warning', path: origin.to, ...warning})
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
  sources({packages: wanted, line}) {
    const names = wanted === 'auto' ? PACKAGE_MANAGERS : (wanted ?? [])
    let captures: Capture[] | undefined
    return names.map((name, index) => {
      const origin: Origin = {section: 'packages', from: name, to: `packages/${name}.txt`}
      const gather = (collector: Collector): Promise<void> => {
        // Each manager may take a second to answer, so all are asked at once.
        captures ??= names.map((each) => startCapture(each, collector.signal))
        return gatherList(name, captures[index] as Capture, origin, wanted === 'auto', collector)
      }
      return {origin, line, gather}
    })
  },
  restoreFlags: [],
  writesFiles: takesLists,
  installer: {offer: async (saved, context) => (await import('./offer.js')).offerPackages(saved, context)},
}
