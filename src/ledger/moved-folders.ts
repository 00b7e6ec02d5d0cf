// The folders of settings that a restore has put in another place than they were saved from, for this system's sake.
import {childPath, pathBelow, withoutTilde, withTilde} from '../system/paths.js'
import {readState, statePath, writeState} from '../system/state.js'

/** Absolute paths. */
export interface MovedFolder {
  from: string
  to: string
}

/** In local state, the paths are written with `~`. */
type Recorded = MovedFolder & {restore: string}

const file = (): string => statePath('moved-folders')
const recorded = (): Recorded[] => readState<Recorded[]>(file()) ?? []

export function movedFolders(): MovedFolder[] {
  return recorded().map(({from, to}) => ({from: withoutTilde(from), to: withoutTilde(to)}))
}

export function noteMovedFolders(moves: readonly MovedFolder[], restore: string): void {
  const known = recorded()
  const added = moves
    .map(({from, to}) => ({from: withTilde(from), to: withTilde(to), restore}))
    .filter(({from, to}) => !known.some((each) => each.from === from && each.to === to))
  if (added.length > 0) writeState(file(), [...added, ...known])
}

export function forgetMovesOf(restore: string): void {
  const known = recorded()
  const others = known.filter((each) => each.restore !== restore)
  if (others.length < known.length) writeState(file(), others)
}

/** Where these moves take a path. One that they do not touch is given back as it is. */
export function afterMoves(path: string, moves: readonly MovedFolder[]): string {
  for (const {from, to} of moves) {
    const below = pathBelow(from, path)
    if (below !== undefined) return childPath(to, below)
  }
  return path
}
