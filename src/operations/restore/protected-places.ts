import {basename, dirname, join} from 'node:path'
import type {Config} from '../../config/types.js'
import {localPathOf} from '../../destinations/address.js'
import {offLimitsOf} from '../../sections/shared/off-limits.js'
import {rootsOf} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {childPath, isWithin} from '../../system/paths.js'
import {statePath} from '../../system/state.js'

/** Where a restore must not write, whatever a manifest says. */
export class ProtectedPlaces {
  readonly #offLimits: ReadonlyMap<string, string>
  /** A link or file put at one of these would redirect or destroy a root, a destination or local state. */
  readonly #waypoints = new Set<string>()

  /** `inPlace` is false for `--to`, which writes under no root of the config. */
  constructor(config: Config, inPlace: boolean) {
    this.#offLimits = offLimitsOf(config)
    const roots = (inPlace ? config.labels : [])
      .flatMap(rootsOf)
      .flatMap(({from, leading}) => [from, ...[...leading].map((folder) => childPath(from, folder))])
    const destinations = config.labels.flatMap((label) => localPathOf(label.destination) ?? [])
    for (const place of [...roots, ...destinations, statePath()].flatMap((path) => [path, realPath(path)])) {
      for (let path = place; dirname(path) !== path; path = dirname(path))
        this.#waypoints.add(join(realPath(dirname(path)), basename(path)))
    }
  }

  whyNoFolder(target: string): string | undefined {
    for (const [place, what] of this.#offLimits) if (isWithin(place, target)) return `it would go into ${what}`
    return undefined
  }

  whyNoLeaf(target: string): string | undefined {
    return this.#waypoints.has(target)
      ? 'the YAML file needs a folder there, for a mapping, a destination or local state'
      : undefined
  }
}
