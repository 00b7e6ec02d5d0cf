// One mapping may hold a link while another has saved what is behind it, under the link's name.

import {dirname, resolve} from 'node:path'
import type {Entry, LinkEntry} from '../../manifest/entry.js'
import type {Section} from '../../sections/section.js'
import {statIfPresent} from '../../system/disk.js'
import {ifAble} from '../../system/errors.js'
import {ancestorsOf, childPath, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import type {LabelRestore} from './label-restore.js'
import type {Planner} from './planner.js'
import type {ProtectedPlaces} from './protected-places.js'
import {linkTargetOf, type Placed, type Target, type TargetRoot} from './step.js'

const MOST_HOPS = 40

interface Link {
  part: LabelRestore
  entry: LinkEntry
  place: string
  leadsTo: string
}

function outermostOn(path: string, links: ReadonlyMap<string, Link>): Link | undefined {
  const place = [...ancestorsOf(path.slice(1)), path.slice(1)].find((each) => links.has(`/${each}`))
  return place === undefined ? undefined : links.get(`/${place}`)
}

/** Whether the config itself names a path that goes through this place. */
const isOnTheWay = (place: string, {from, leading}: TargetRoot): boolean =>
  isWithin(place, from) || leading.has(pathBelow(from, place) ?? '/')

/**
 * Hands entries to a planner so that links stay links: what was saved through one goes to where it leads. That must be
 * a place which the link's own label may write to, so a manifest gains no reach by its links.
 */
export class PlannedLinks {
  readonly #links = new Map<string, Link>()
  readonly #crossed = new Map<TargetRoot, Map<string, Link>>()
  /** Links that cannot be followed, with whether they stay all the same. */
  readonly #contested = new Map<string, boolean>()
  readonly #redirected: [LabelRestore, Entry, Target][] = []
  readonly #waiting: [LabelRestore, Placed][] = []
  readonly #anyFollows: boolean

  constructor(
    readonly planner: Planner,
    parts: readonly LabelRestore[],
    sections: readonly Section[],
    protectedPlaces: ProtectedPlaces,
  ) {
    this.#anyFollows = parts.some(({label}) => label.mappings.some((mapping) => mapping.followSymlinks))
    for (const part of parts.filter((each) => each.isInPlace)) {
      for (const {entry, path} of part.placed(sections, 'symlink')) {
        if (entry.type !== 'symlink' || this.#links.has(path) || protectedPlaces.isNeeded(path)) continue
        const leadsTo = resolve(dirname(path), linkTargetOf(part, entry))
        this.#links.set(path, {part, entry, place: path, leadsTo})
      }
    }
  }

  add(part: LabelRestore, placed: Placed): void {
    const {entry, target, path} = placed
    const crossed = this.#crossedBy(part, placed)
    const link = crossed.size === 0 ? undefined : outermostOn(path, crossed)
    if (link && (link.place !== path || entry.type !== 'symlink')) {
      const behind = this.#follow(link, path, entry.type)
      if (behind) return void this.#redirected.push([part, entry, behind])
      if (!isOnTheWay(link.place, target.root) && this.#stays(link, part))
        return void part.restoredByOthers.push({entry})
    }
    if (entry.type === 'symlink' && this.#anyFollows) this.#waiting.push([part, placed])
    else this.#plan(part, placed)
  }

  /** Last, so that the folders behind the links have been planned by the label that knows their modes. */
  finish(): void {
    for (const [part, placed] of this.#waiting) {
      if (this.#contested.get(placed.path) === false) part.restoredByOthers.push({entry: placed.entry})
      else this.#plan(part, placed)
    }
    for (const [part, entry, {root, relativePath}] of this.#redirected)
      this.planner.add(part, entry, root, relativePath)
  }

  #plan(part: LabelRestore, {entry, target, path}: Placed): void {
    const link = entry.type === 'symlink' ? this.#links.get(path) : undefined
    const isFollowed =
      link?.entry.target === (entry as LinkEntry).target && link && this.#follow(link, path, 'directory')
    this.planner.add(part, entry, target.root, target.relativePath, Boolean(isFollowed))
  }

  /** The links of other mappings through which this entry's mapping would have gone when it was saved. */
  #crossedBy(part: LabelRestore, {entry, target: {root}}: Placed): ReadonlyMap<string, Link> {
    const known = this.#crossed.get(root)
    if (known) return known
    const follows = part.label.mappings.some(({from, followSymlinks}) => followSymlinks && from === root.from)
    const isCrossed = ([place, link]: [string, Link]): boolean =>
      (link.entry.origin !== entry.origin || root.isMoved === true) &&
      (isOnTheWay(place, root) || (follows && isWithin(root.from, place)))
    const crossed = new Map([...this.#links].filter(isCrossed))
    this.#crossed.set(root, crossed)
    return crossed
  }

  #follow(first: Link, start: string, type: Entry['type']): Target | undefined {
    let [link, path] = [first, start]
    for (let hop = 0; hop < MOST_HOPS; hop++) {
      path = childPath(link.leadsTo, pathBelow(link.place, path) as string)
      const target = link.part.targetAt(path, link.entry.origin)
      if (!target) return undefined
      const next = outermostOn(path, this.#links)
      if (!next || (next.place === path && type === 'symlink'))
        return target.relativePath === '' && type !== 'directory' ? undefined : target
      link = next
    }
    return undefined
  }

  /** A link to somewhere else stays if that place is on this machine. If it is not, the copy is worth more. */
  #stays({part, place, leadsTo}: Link, follower: LabelRestore): boolean {
    const known = this.#contested.get(place)
    if (known !== undefined) return known
    const stays = ifAble(() => statIfPresent(leadsTo)) !== undefined
    const [holder, copier] = [part.label.name, follower.label.name]
    const message = stays
      ? `restored as a link to ${withTilde(leadsTo)}, and the copy that "${copier}" has is not written there`
      : `"${holder}" has a link to ${withTilde(leadsTo)}, which is not here, so the copy in "${copier}" is restored`
    follower.run.notify({level: 'warning', path: place, message})
    this.#contested.set(place, stays)
    return stays
  }
}
