// Asks the backup's own walk about one path, so that an edit is judged by what it really does.

import type {Config, Label, RuleSpec} from '../../config/types.js'
import type {SectionName} from '../../manifest/entry.js'
import {withSettingsMoved} from '../../mappings/moved-settings.js'
import {offLimitsOf} from '../../sections/shared/off-limits.js'
import {TreeFile} from '../../sections/shared/tree-file.js'
import type {Collector, FolderSource, Found, Source} from '../../sections/source.js'
import {folderSourcesOf} from '../../sections/table.js'
import {isWithin, pathBelow} from '../../system/paths.js'
import type {ConfiguredRule} from '../../walker/compile-rules.js'
import type {EditSession} from './session.js'
import type {Target} from './target.js'

/** How one mapping or app-config treats a path. */
export interface Probe {
  section: SectionName
  index: number
  line: number
  spec: FolderSource['spec']
  /** `part` is something inside the path, without the path itself. */
  saves: 'whole' | 'part' | 'nothing'
  /** The rule of the YAML file that leaves out the path or a folder above it. */
  stoppedBy?: RuleSpec
}

/** Ends a walk as soon as its answer is known. */
const ANSWERED = new Error('answered')

/** Only names are wanted, so no file need be looked at. */
const NO_DETAILS = {size: 0, mode: 0, mtime: 0, stamp: 0}

function quietlyAt(config: Config, focus: string): Omit<Collector, 'add'> {
  const ignore = (): void => {}
  return {focus, walkOnly: true, offLimits: offLimitsOf(config), keep: ignore, absent: ignore, notify: ignore}
}

async function ask(source: Source, config: Config, path: string): Promise<{finds: boolean; stoppedBy?: RuleSpec}> {
  const answer: {finds: boolean; stoppedBy?: RuleSpec} = {finds: false}
  const add = (found: Found): void => {
    if (typeof found.source !== 'string' || !isWithin(path, found.source)) return
    answer.finds = true
    throw ANSWERED
  }
  try {
    await source.gather({
      ...quietlyAt(config, path),
      add,
      decided(item, rule, included) {
        if (!included && isWithin(item.path, path)) answer.stoppedBy = (rule as Partial<ConfiguredRule>).spec
      },
    })
  } catch (error) {
    if (error !== ANSWERED) throw error
  }
  return answer
}

/** A mapping whose folders have moved may be several, each with the index that it has in the YAML file. */
function sourcesHere(label: Label): FolderSource[] {
  return folderSourcesOf(label).flatMap((source) => {
    const {spec, index} = source
    if (!('patterns' in spec)) return source
    const parts = folderSourcesOf(withSettingsMoved({...label, mappings: [spec], appConfigs: []}))
    return parts.map((part) => ({...part, index}))
  })
}

/** One answer for each source of the label whose `from` holds the path. */
export async function probe(config: Config, label: Label, path: string): Promise<Probe[]> {
  const probes: Probe[] = []
  for (const source of sourcesHere(label)) {
    const {from, covers} = source.root
    const below = pathBelow(from, path)
    if (below === undefined) continue

    const {finds, stoppedBy} = await ask(source, config, path)

    const saves = !finds ? 'nothing' : covers(below) ? 'whole' : 'part'
    probes.push({
      section: source.origin.section,
      index: source.index,
      line: source.line,
      spec: source.spec,
      saves,
      stoppedBy,
    })
  }
  return probes
}

/** Whether that source saves the path, or something in it. */
export const savesSome = ({saves}: Probe): boolean => saves !== 'nothing'

/** The answers of all the chosen labels. There are none for what does not exist. */
export async function probeChosen({draft, labels}: EditSession, {path, exists}: Target): Promise<Probe[]> {
  const probes: Probe[] = []
  for (const label of exists ? labels : []) probes.push(...(await probe(draft.config, label, path)))
  return probes
}

/** The files in a folder that the label saves, and its links too if asked. */
export async function filesSavedIn(
  config: Config,
  label: Label,
  folder: string,
  signal?: AbortSignal,
  withLinks = false,
): Promise<string[]> {
  const files = new Set<string>()
  const add = ({type, source}: Found): void => {
    const counts = type === 'file' || (withLinks && type === 'symlink')
    if (counts && typeof source === 'string' && isWithin(folder, source)) files.add(source)
  }
  for (const {
    root: {from},
    gather,
  } of sourcesHere(label)) {
    const focus = isWithin(from, folder) ? folder : from
    if (isWithin(folder, focus))
      await gather({
        ...quietlyAt(config, focus),
        add,
        signal,
        untouched: (path, origin) => new TreeFile(path, origin, NO_DETAILS),
      })
  }
  return [...files]
}
