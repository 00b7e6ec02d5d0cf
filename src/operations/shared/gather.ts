import type {Origin} from '../../manifest/entry.js'
import type {Absence, Collector, Found, Source} from '../../sections/source.js'
import {mapperOf} from '../../sections/table.js'

import type {Notice} from '../../system/notice.js'
import {rebuildableBy} from '../../walker/compile-rules.js'
import {Meter} from './meter.js'
import type {LabelRun} from './run.js'
import type {NameCheck} from './unmatched/name-check.js'

export interface Gathered {
  found: Found[]
  /** What could not be looked at. */
  kept: {origin: Origin; path: string}[]
  absences: (Absence & {origin: Origin})[]
  /** The kind of each folder that was left out as rebuildable, by its absolute path. */
  rebuildable: Map<string, string>
}

export async function gather(
  run: LabelRun,
  sources: readonly Source[],
  offLimits: ReadonlyMap<string, string>,
  report: (origin: Origin, notice: Notice) => void,
  hooks: Partial<Pick<Collector, 'untouched' | 'fold' | 'decided' | 'isInherited' | 'memory' | 'walkOnly'>> & {
    names?: NameCheck
  } = {},
): Promise<Gathered> {
  const gathered: Gathered = {found: [], kept: [], absences: [], rebuildable: new Map()}
  const meter = new Meter(run, 'scanning')
  for (const source of sources) {
    const {origin} = source
    meter.advance(origin, 0, 0)
    const listener = await hooks.names?.listenTo(source)
    const [firstFound, firstAbsence] = [gathered.found.length, gathered.absences.length]
    await source.gather({
      offLimits,
      untouched: hooks.untouched,
      fold(...question) {
        // Whoever listens to the verdicts must hear them all.
        const folder = hooks.decided || listener?.decided ? undefined : hooks.fold?.(...question)
        if (folder) meter.advance(origin, folder.files, folder.bytes)
        return folder
      },
      isInherited: hooks.isInherited,
      walkOnly: hooks.walkOnly,
      memory: hooks.memory,
      isMapped: (path) => mapperOf(run.config, path) !== undefined,
      signal: run.options.signal,
      add(found) {
        gathered.found.push(found)

        if (found.type === 'file') meter.advance(origin, 1, found.size)
      },
      keep: (path) => void gathered.kept.push({origin, path}),
      absent: (absence) => void gathered.absences.push({...absence, origin}),
      decided(item, rule, included) {
        hooks.decided?.(item, rule, included)
        listener?.decided?.(item, included)
        const kind = !included && item.type === 'directory' ? rebuildableBy(rule, item)?.kind : undefined
        if (kind !== undefined) gathered.rebuildable.set(item.path, kind)
      },
      notify: (notice) => report(origin, notice),
    })
    meter.flush()
    await listener?.done(() => gathered.found.slice(firstFound), gathered.absences.slice(firstAbsence))
  }
  await hooks.names?.report(sources)
  return gathered
}
