import fs from 'node:fs'
import {rebuildAdviceOf} from '../../catalogue/rebuildable.js'
import {moveToThisHome} from '../../mappings/homes.js'
import {osPath} from '../../system/names.js'
import {withoutTilde} from '../../system/paths.js'
import type {Part} from './step.js'

/** One kind of folder that was left out of the backup, and is not on this machine. */
export interface RebuildAdvice {
  kind: string
  /** A command or a sentence. It comes from the catalogue, since a backup may have been altered. */
  advice: string
  folders: string[]
}

export function whatToRebuild(parts: readonly Part[]): RebuildAdvice[] {
  const byKind = new Map<string, Set<string>>()
  for (const {backup, oldHomes} of parts) {
    for (const {path, kind} of backup.manifest.header.rebuildable ?? []) {
      const folder = moveToThisHome(withoutTilde(path), oldHomes)
      if (!fs.existsSync(osPath(folder))) byKind.set(kind, (byKind.get(kind) ?? new Set<string>()).add(folder))
    }
  }
  return [...byKind].flatMap(([kind, folders]) => {
    const advice = rebuildAdviceOf(kind)
    return advice === undefined ? [] : {kind, advice, folders: [...folders].sort()}
  })
}
