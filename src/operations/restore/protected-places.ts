import {basename, dirname, join} from 'node:path'
import type {Config} from '../../config/types.js'
import {localPathOf} from '../../destinations/address.js'
import {offLimitsOf} from '../../sections/shared/off-limits.js'
import {rootsOf} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {childPath, isWithin} from '../../system/paths.js'
import {statePath} from '../../system/state.js'

const inRealFolder = (path: string): string => join(realPath(dirname(path)), basename(path))

/** A link or file put at one of these would redirect or destroy one of the places. */
function waypointsTo(places: readonly string[]): Set<string> {
  const waypoints = new Set<string>()
  for (const place of places.flatMap((path) => [path, realPath(path)]))
    for (let path = place; dirname(path) !== path; path = dirname(path)) waypoints.add(inRealFolder(path))
  return waypoints
}

/** Where a restore must not write, whatever a manifest says. */
export class ProtectedPlaces {
  readonly #offLimits: ReadonlyMap<string, string>
  readonly #toRoots: ReadonlySet<string>
  readonly #toOwnPlaces: ReadonlySet<string>

  /** `inPlace` is false for `--to`, which writes under no root of the config. */
  constructor(config: Config, inPlace: boolean) {
    this.#offLimits = offLimitsOf(config)
    const roots = (inPlace ? config.labels : [])
      .flatMap(rootsOf)
      .flatMap(({from, leading}) => [from, ...[...leading].map((folder) => childPath(from, folder))])
    const destinations = config.labels.flatMap((label) => localPathOf(label.destination) ?? [])
    this.#toRoots = waypointsTo(roots)
    this.#toOwnPlaces = waypointsTo([...destinations, statePath()])
  }

  whyNoFolder(target: string): string | undefined {
    for (const [place, what] of this.#offLimits) if (isWithin(place, target)) return `it would go into ${what}`
    return undefined
  }

  /** Whether a destination or local state is reached through this path. */
  isNeeded(path: string): boolean {
    return this.#toOwnPlaces.has(inRealFolder(path))
  }

  /** Whether this machine's local state is here, or the way to a destination, and nothing else of the home. */
  isOwnArrangement(target: string): boolean {
    const state = realPath(statePath())
    if (target === state || target === dirname(state)) return true
    return this.#toOwnPlaces.has(target) && !this.#offLimits.has(target) && !isWithin(target, state)
  }

  /** `isFollowed` is for a link that leads to where its own label may write, and so may lead a root there. */
  whyNoLeaf(target: string, isFollowed: boolean): string | undefined {
    return this.#toOwnPlaces.has(target) || (!isFollowed && this.#toRoots.has(target))
      ? 'the YAML file needs a folder there, for a mapping, a destination or local state'
      : undefined
  }
}
