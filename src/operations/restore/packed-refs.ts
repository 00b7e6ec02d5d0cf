// `git gc` moves a repository's refs into one file. A ref's own file outranks that, so restoring one can rewind a branch
// although it replaces nothing.
import {ifAble} from '../../system/errors.js'
import {sha256Of} from '../../system/ids.js'
import {nameFromBytes} from '../../system/names.js'
import {readRegularFile} from '../../system/real-folders.js'
import {isGitFolder} from '../shared/git-folders.js'
import type {RestorePlan, Step} from './step.js'

/** Each ref's own file as it would be, by its path. */
function packedIn(gitFolder: string): Map<string, string> {
  const text = isGitFolder(gitFolder) ? ifAble(() => readRegularFile(`${gitFolder}/packed-refs`)) : undefined
  const lines = text ? nameFromBytes(text).matchAll(/^([0-9a-f]+) (refs\/.+)$/gm) : []
  return new Map(Array.from(lines, ([, id, name]) => [`${gitFolder}/${name}`, `${id}\n`]))
}

/** The steps that would create a ref which git has packed here, and with another value. */
export function stepsOverPackedRefs({leaves}: RestorePlan): Step[] {
  const packed = new Map<string, Map<string, string>>()
  const rewinding = new Map<Step, string>()
  const planned = new Set<string>()
  for (const step of leaves) {
    const {entry, action} = step
    if (entry?.path.endsWith('/packed-refs')) planned.add(step.target)
    if (entry?.type !== 'file' || action !== 'create' || !entry.path.includes('/refs/')) continue
    for (const {index} of step.target.matchAll(/\/refs\//g)) {
      const gitFolder = step.target.slice(0, index)
      if (!packed.has(gitFolder)) packed.set(gitFolder, packedIn(gitFolder))
      const here = packed.get(gitFolder)?.get(step.target)
      if (here !== undefined && sha256Of(here) !== entry.sha256) rewinding.set(step, `${gitFolder}/packed-refs`)
    }
  }
  // Where the backup has that file too, it is compared as any other is.
  return [...rewinding].flatMap(([step, list]) => (planned.has(list) ? [] : step))
}
