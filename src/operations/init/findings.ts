import fs from 'node:fs'
import {literalGlob} from '../../config/yaml-text.js'
import {reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import type {Notify} from '../../system/notice.js'
import {childPath, homeDirectory, pathBelow, withTilde} from '../../system/paths.js'

/** One line of the checklist. Only `settings` go to the plain label. */
export interface Finding {
  name: string
  kind: 'settings' | 'secrets' | 'code' | 'personal'
  /** Absolute, and never through a link in the home. Of a folder, the real path comes last, after the links to it. */
  paths: string[]
  /** Globs, starting with `~/` or `/`, for what to leave out of them. */
  exclude: string[]
  /** Not measured for code folders, of which little is saved, nor for a lean file's personal folders unless asked. */
  bytes?: number
  /** There was too much to count, so `bytes` is only a floor. */
  isLarger?: boolean
  /** Another file system is mounted there. */
  isDrive?: boolean
  chosen: boolean
}

/** A glob for this absolute path alone. */
export function globOf(path: string): string {
  return childPath(withTilde(path) === path ? '' : '~', literalGlob(pathBelow(homeDirectory(), path) ?? path))
}

/** What `init` has found so far. */
export class Findings {
  readonly all: Finding[] = []

  constructor(
    readonly notify: Notify,
    readonly signal?: AbortSignal,
  ) {}

  add(
    name: string,
    kind: Finding['kind'],
    paths: readonly string[],
    size: Pick<Finding, 'bytes' | 'isLarger'> = {},
  ): Finding {
    let finding = this.all.find((each) => each.name === name && each.kind === kind)
    if (!finding) {
      finding = {name, kind, paths: [], exclude: [], chosen: kind !== 'personal'}
      this.all.push(finding)
    }
    finding.paths = [...new Set([...finding.paths, ...paths])]
    if (size.bytes !== undefined) finding.bytes = (finding.bytes ?? 0) + size.bytes
    if (size.isLarger) finding.isLarger = true
    return finding
  }

  /** Warns if not. */
  canRead(path: string): boolean {
    try {
      fs.accessSync(osPath(path), fs.constants.R_OK)
      return true
    } catch (error) {
      this.notify({level: 'warning', path, message: `left out, as it cannot be read: ${reasonOf(error)}`})
      return false
    }
  }
}
