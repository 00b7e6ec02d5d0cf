// Asks the backup's own walk about one path, so that an edit is judged by what it really does.
import type {Config, Label, RuleSpec} from '../../config/types.js'
import type {Section} from '../../manifest/entry.js'
import {rootsOf} from '../../mappings/roots.js'
import {appConfigSources} from '../../sections/app-config/app-config.js'
import {mappingSources} from '../../sections/mappings/mappings.js'
import type {Collector, Found, Source} from '../../sections/source.js'
import {isWithin, pathBelow} from '../../system/paths.js'
import type {ConfiguredRule} from '../../walker/compile-rules.js'
import {offLimitsOf} from '../shared/gather.js'

/** How one mapping or app-config treats a path. */
export interface Probe {
  section: Section
  index: number
  line: number
  /** `part` is something inside the path, without the path itself. */
  saves: 'whole' | 'part' | 'nothing'
  /** The rule of the YAML file that leaves out the path or a folder above it. */
  stoppedBy?: RuleSpec
}

/** Ends a walk as soon as its answer is known. */
const ANSWERED = new Error('answered')

function quietlyAt(config: Config, focus: string): Omit<Collector, 'add'> {
  const ignore = (): void => {}
  return {focus, offLimits: offLimitsOf(config), keep: ignore, absent: ignore, notify: ignore}
}

function sourcesOf(label: Label): Source[] {
  // Saving unpushed work is slow, and no rule has a say in it.
  const appConfigs = label.appConfigs.map((appConfig) => ({...appConfig, unpushed: false}))
  return [...mappingSources(label), ...appConfigSources({...label, appConfigs})]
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

/** One answer for each source of the label whose `from` holds the path. */
export async function probe(config: Config, label: Label, path: string): Promise<Probe[]> {
  const sources = sourcesOf(label)
  const probes: Probe[] = []
  for (const [position, {from, covers}] of rootsOf(label).entries()) {
    const below = pathBelow(from, path)
    if (below === undefined) continue
    const source = sources[position] as Source
    const {finds, stoppedBy} = await ask(source, config, path)
    const {section} = source.origin
    const index = section === 'mappings' ? position : position - label.mappings.length
    const saves = !finds ? 'nothing' : covers(below) ? 'whole' : 'part'
    probes.push({section, index, line: source.line, saves, stoppedBy})
  }
  return probes
}

/** The files in a folder that the label saves. */
export async function filesSavedIn(
  config: Config,
  label: Label,
  folder: string,
  signal?: AbortSignal,
): Promise<string[]> {
  const files = new Set<string>()
  const add = ({type, source}: Found): void => {
    if (type === 'file' && typeof source === 'string' && isWithin(folder, source)) files.add(source)
  }
  const sources = sourcesOf(label)
  for (const [position, {from}] of rootsOf(label).entries()) {
    const focus = isWithin(from, folder) ? folder : from
    if (isWithin(folder, focus)) await sources[position]?.gather({...quietlyAt(config, focus), add, signal})
  }
  return [...files]
}
