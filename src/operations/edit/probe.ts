// Asks the backup's own walk about one path, so that an edit is judged by what it really does.
import type {Config, Label, RuleSpec} from '../../config/types.js'
import {appConfigSources} from '../../sections/app-config.js'
import {mappingSources} from '../../sections/mappings.js'
import type {Found, Source} from '../../sections/source.js'
import {isWithin} from '../../system/paths.js'
import type {ConfiguredRule} from '../../walker/compile-rules.js'
import {offLimitsOf} from '../gather.js'

/** How one mapping or app-config treats a path. */
export interface Probe {
  section: 'mappings' | 'app-config'
  index: number
  from: string
  line: number
  /** `part` is something inside the path, without the path itself. */
  saves: 'whole' | 'part' | 'nothing'
  /** The rule of the YAML file that leaves out the path or a folder above it. */
  stoppedBy?: RuleSpec
}

/** Ends a walk as soon as its answer is known. */
const ANSWERED = new Error('answered')

async function ask(source: Source, config: Config, path: string): Promise<Pick<Probe, 'saves' | 'stoppedBy'>> {
  const answer: Pick<Probe, 'saves' | 'stoppedBy'> = {saves: 'nothing'}
  const ignore = (): void => {}
  const add = (found: Found): void => {
    if (found.type === 'directory' && found.implied) return
    if (typeof found.source !== 'string' || !isWithin(path, found.source)) return
    answer.saves = found.source === path ? 'whole' : 'part'
    throw ANSWERED
  }
  try {
    await source.gather({
      add,
      decided(item, rule, included) {
        if (!included && isWithin(item.path, path)) answer.stoppedBy = (rule as Partial<ConfiguredRule>).spec
      },
      focus: path,
      offLimits: offLimitsOf(config),
      keep: ignore,
      absent: ignore,
      notify: ignore,
    })
  } catch (error) {
    if (error !== ANSWERED) throw error
  }
  return answer
}

/** One answer for each source of the label whose `from` holds the path. */
export async function probe(config: Config, label: Label, path: string): Promise<Probe[]> {
  const probes: Probe[] = []
  // Saving repositories is slow, and no rule has a say in it.
  const appConfigs = label.appConfigs.map((appConfig) => ({...appConfig, unpushed: false}))
  for (const [section, specs, sources] of [
    ['mappings', label.mappings, mappingSources(label)],
    ['app-config', appConfigs, appConfigSources({...label, appConfigs})],
  ] as const) {
    for (const [index, {from, line}] of specs.entries()) {
      if (!isWithin(from, path)) continue
      probes.push({section, index, from, line, ...(await ask(sources[index] as Source, config, path))})
    }
  }
  return probes
}
