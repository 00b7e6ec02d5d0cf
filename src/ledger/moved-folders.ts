// The folders of settings that a restore has put in another place than they were saved from, for this system's sake.
import {childPath, pathBelow, withoutTilde, withTilde} from '../system/paths.js'
import {readState, statePath, writeState} from '../system/state.js'

/** Absolute paths. */
export interface MovedFolder {
  from: string
  to: string
}

/** In local state, the paths are written with `~`. */
interface Recorded extends MovedFolder {
  restore: string
  /** Set for a move that a restore without `--all` left undone: the system that the folder came from. */
  cameFrom?: string
}

const file = (): string => statePath('moved-folders')

function recorded(): Recorded[] {
  const moves = readState<{moves: Recorded[]}>(file())?.moves
  return Array.isArray(moves) ? moves : []
}

export function movedFolders(): MovedFolder[] {
  return recorded().flatMap(({from, to, cameFrom}) =>
    cameFrom ? [] : {from: withoutTilde(from), to: withoutTilde(to)},
  )
}

/** For each folder that a restore has left where the other system has it, that system. A later backup no longer tells. */
export function unmovedFolders(): Map<string, string> {
  return new Map(recorded().flatMap(({from, cameFrom}) => (cameFrom ? [[withoutTilde(from), cameFrom]] : [])))
}

export function noteMovedFolders(moves: readonly (MovedFolder & Pick<Recorded, 'cameFrom'>)[], restore: string): void {
  const known = recorded()
  const added = moves
    .map(({from, to, cameFrom}) => ({from: withTilde(from), to: withTilde(to), restore, cameFrom}))
    .filter(
      ({from, to, cameFrom}) =>
        !known.some((each) => each.from === from && each.to === to && each.cameFrom === cameFrom),
    )
  if (added.length > 0) writeState(file(), {moves: [...added, ...known]})
}

export function forgetMovesOf(restore: string): void {
  const known = recorded()
  const moves = known.filter((each) => each.restore !== restore)
  if (moves.length < known.length) writeState(file(), {moves})
}

/** Where these moves take a path. One that they do not touch is given back as it is. */
export function afterMoves(path: string, moves: readonly MovedFolder[]): string {
  for (const {from, to} of moves) {
    const below = pathBelow(from, path)
    if (below !== undefined) return childPath(to, below)
  }
  return path
}
