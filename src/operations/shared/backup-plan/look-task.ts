import fs from 'node:fs'
import {setImmediate as nextTurn} from 'node:timers/promises'
import {OTHER, PLAIN_FOLDER, pathsIn, type Rows} from '../../../manifest/columns.js'
import {folderStampOf, NO_STAMP, stampOf} from '../../../system/stamp.js'
import type {Task} from '../../../system/threads.js'

const ROWS_A_SHARE = 512
const SHARES_A_TURN = 16
/** The slots of `progress`: how many rows threads have taken on, and how many they have finished. */
export const [TAKEN, FINISHED] = [0, 1]

export interface Look {
  rows: Rows
  /** By origin, unless that is not walked. A source is `from` and the stored path less its first `cut` characters. */
  roots: ({from: string; cut: number} | undefined)[]
  /** The ledger's. A row without one is passed over. */
  stamps: Float64Array
  /** Gets each source's stamp as it is now. The threads share this and `progress`. */
  seen: Float64Array
  progress: Int32Array
}

/** The walk must see the inode of a file with several names, so that one is never taken as untouched. */
export const fileStampOf = (stats: fs.Stats): number => (stats.nlink === 1 ? stampOf(stats) : NO_STAMP)

function lookAtShare({rows, roots, stamps, seen}: Look, start: number, end: number): void {
  let row = start - 1
  for (const path of pathsIn(rows, start, end)) {
    const root = roots[rows.origins[++row] as number]
    if (!root || rows.kinds[row] === OTHER || stamps[row] === NO_STAMP) continue
    try {
      const stats = fs.lstatSync(root.from + path.slice(root.cut), {throwIfNoEntry: false})
      if (stats) seen[row] = rows.kinds[row] === PLAIN_FOLDER ? folderStampOf(stats) : fileStampOf(stats)
    } catch {
      // The walk meets the same trouble, and reports it.
    }
  }
}

/** One lstat for each row, which is most of a backup that has little to do. Threads take shares until none is left. */
export const lookTask: Task<Look, void> = {
  name: 'look',
  async run(look, {signal}) {
    const {progress, seen} = look
    for (let shares = 1; !signal.aborted; shares++) {
      const start = Atomics.add(progress, TAKEN, ROWS_A_SHARE)
      if (start >= seen.length) return
      const end = Math.min(seen.length, start + ROWS_A_SHARE)
      lookAtShare(look, start, end)
      Atomics.add(progress, FINISHED, end - start)
      // Lets timers and Ctrl-C through.
      if (shares % SHARES_A_TURN === 0) await nextTurn()
    }
  },
}
