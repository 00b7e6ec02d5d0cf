import {dirname, isAbsolute, relative, resolve} from 'node:path'
import {type SettingsFolder, settingsFolders} from '../../catalogue/settings-folders.js'
import {afterMoves, type MovedFolder, movedFolders, unmovedFolders} from '../../ledger/moved-folders.js'
import {type Entry, type Manifest, type Origin, originKey} from '../../manifest/entry.js'
import {withChanges} from '../../manifest/file-row.js'
import {type Placement, type Root, sourcePathOf} from '../../mappings/roots.js'
import {realPath} from '../../system/disk.js'
import {distinct} from '../../system/long-lists.js'
import {baseName, childPath, isWithin, parentOf, pathBelow} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import type {Step, Target, TargetRoot} from './step.js'

export type ToolMove = MovedFolder & {tool: string}

/** For one label's restore, takes known tools' settings from the other system's folders to this one's. */
export class SettingsMove {
  /** The folders of the backup that go to another place than they were saved from. */
  readonly moves: ToolMove[] = []
  /** Those that stay, though they have the later files, as the backup has this system's folder too. */
  readonly doubled: ToolMove[] = []
  /** Those that would move, had that been asked for. */
  readonly waiting: (ToolMove & {cameFrom: string})[] = []
  /** Those that waited, and now stay, as this machine has since saved files in its own folder. */
  readonly overtaken: ToolMove[] = []
  /** The system that the settings came from. A backup since a plain restore does not hide it. */
  readonly cameFrom: string
  readonly #folders = settingsFolders()
  /** The YAML file's own mapping, for what a machine saved in its name from that machine's folder. */
  readonly #named = new Map<Origin, Origin>()
  readonly #toThisSystem: MovedFolder[] = []
  readonly #roots = new Map<string, TargetRoot>()

  /** Without `isAsked`, only what was moved on this system before is moved. */
  constructor({header, entries}: Manifest, roots: readonly Root[], placement: Placement, isAsked: boolean) {
    const configured = new Set(roots.map(({origin}) => originKey(origin)))
    const strangers = [...distinct(entries, ({origin}) => origin)].filter((each) => !configured.has(originKey(each)))
    const followed = strangers.flatMap((origin) => this.#recognise(origin, entries, roots))
    const comingBack = followed.filter(({to}) => this.#folders.some(({here}) => here === to))
    this.moves.push(...new Map(comingBack.map((move) => [move.from, move])).values())

    const earlier = movedFolders()
    const isOtherSystem = header.machine.platform !== platform().name && header.machine.id !== ''
    const isFollowed = ({here, there}: SettingsFolder): boolean =>
      followed.some(({from, to}) => isWithin(here, from) && isWithin(there, to))
    const wasMoved = (folder: SettingsFolder): boolean =>
      isFollowed(folder) || earlier.some(({from}) => from === folder.there)
    const unmoved = unmovedFolders()
    const isForeign = ({there}: SettingsFolder): boolean => isOtherSystem || unmoved.has(there)
    const wanted = this.#folders.filter((folder) => (isForeign(folder) && !folder.readsBoth) || wasMoved(folder))
    this.cameFrom = header.machine.platform
    const latest = this.#latestIn(wanted, entries, placement)
    for (const folder of wanted) {
      const move = {tool: folder.tool, from: folder.there, to: folder.here}
      const cameFrom = unmoved.get(folder.there) ?? header.machine.platform
      const [there, here] = [latest.get(folder.there), latest.get(folder.here)]
      if (there !== undefined && here !== undefined && !isFollowed(folder)) {
        if (there > here && isOtherSystem) this.doubled.push(move)
        else if (isAsked && !isOtherSystem && !wasMoved(folder)) this.overtaken.push(move)
      } else if (isAsked || wasMoved(folder)) {
        this.#toThisSystem.push(move)
        if (there === undefined) continue
        this.moves.push(move)
        if (!wasMoved(folder)) this.cameFrom = cameFrom
      } else if (there !== undefined) this.waiting.push({...move, cameFrom})
    }
  }

  /** The moves that have a part in these steps, which globs may have narrowed. */
  movesAmong(steps: readonly Step[]): ToolMove[] {
    return this.moves.filter(({to}) => {
      const places = [to, realPath(to)]
      return steps.some(({target}) => places.some((place) => isWithin(place, target)))
    })
  }

  /** The entry as it would be had it been saved from the folder that the YAML file names. */
  asNamed(entry: Entry): Entry {
    const origin = this.#named.get(entry.origin)
    return origin ? withChanges(entry, {origin}) : entry
  }

  /** The target, or the one in this system's folder that takes its place. */
  redirect(target: Target, entry: Entry): Target {
    if (this.moves.length === 0 || entry.origin.section !== 'mappings') return target
    const path = childPath(target.root.from, target.relativePath)
    const move = [...this.#toThisSystem, ...this.moves].find(
      ({from, to}) => isWithin(from, path) || (this.#named.has(entry.origin) && isWithin(to, path)),
    )
    if (!move) return target
    const below = pathBelow(move.to, afterMoves(path, [move])) as string
    const to = parentOf(entry.path.slice(0, entry.path.length - (below === '' ? 0 : below.length + 1)))
    const key = `${move.to}\0${to}`
    // As at a folder that the YAML file leads through, a link that this machine has there is followed.
    const leading = new Set(below === '' && entry.type !== 'directory' ? [] : [baseName(move.to)])
    const root = this.#roots.get(key) ?? {from: dirname(move.to), to, leading, isMoved: true}
    if (leading.size > 0) this.#roots.set(key, root)
    return {root, relativePath: childPath(baseName(move.to), below)}
  }

  /** What a link must hold at its new place, to lead to what it did. */
  linkTarget(entry: Entry, target: string): string {
    const moves = [...this.moves, ...this.#toThisSystem]
    if (moves.length === 0) return target
    const saved = sourcePathOf(entry)
    const ledTo = resolve(dirname(saved), target)
    const [place, leadsTo] = [afterMoves(saved, moves), afterMoves(ledTo, moves)]
    if (resolve(dirname(place), target) === leadsTo) return target
    return isAbsolute(target) ? leadsTo : relative(dirname(place), leadsTo) || '.'
  }

  /** If an origin stores its files where one of the mappings would store a tool's, gives the move from it to there. */
  #recognise(origin: Origin, entries: readonly Entry[], roots: readonly Root[]): ToolMove[] {
    const own = entries.filter((entry) => entry.origin === origin)
    const sample = own.find(({type}) => type !== 'directory') ?? own.at(-1)
    for (const root of origin.section === 'mappings' && sample ? roots : []) {
      const below = root.origin.section === 'mappings' ? pathBelow(root.origin.to, (sample as Entry).path) : undefined
      if (below === undefined || !root.covers(below) || root.origin.from === origin.from) continue
      const [source, named] = [sourcePathOf(sample as Entry), childPath(root.from, below)]
      for (const {tool, here, there} of this.#folders) {
        const to = [here, there].find((folder) => isWithin(folder, named))
        const inside = to === undefined ? undefined : named.slice(to.length)
        if (inside === undefined || !source.endsWith(inside)) continue
        const from = source.slice(0, source.length - inside.length)
        if (from === to || ![here, there].some((folder) => baseName(folder) === baseName(from))) continue
        this.#named.set(origin, root.origin)
        return [{tool, from, to: to as string}]
      }
    }
    return []
  }

  /** The time of the latest file that the backup has for each of these folders, on either system. */
  #latestIn(folders: readonly SettingsFolder[], entries: readonly Entry[], placement: Placement): Map<string, number> {
    const latest = new Map<string, number>()
    for (const entry of folders.length === 0 ? [] : entries) {
      if (entry.type === 'directory' || entry.origin.section !== 'mappings') continue
      const place = placement.placeOf(this.asNamed(entry))
      const path = place ? childPath(place.root.from, place.relativePath) : ''
      for (const {here, there} of folders) {
        const folder = isWithin(there, path) ? there : isWithin(here, path) && !entry.inherited ? here : undefined
        if (folder) latest.set(folder, Math.max(latest.get(folder) ?? 0, entry.mtime))
      }
    }
    return latest
  }
}
