import fs from 'node:fs'
import type {Collector, FolderSource, Found} from '../../sections/source.js'
import {reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import type {Notice} from '../../system/notice.js'
import {PathList} from '../../system/path-list.js'
import {pathBelow} from '../../system/paths.js'
import type {Rule, WalkItem} from '../../walker/rule.js'
import {sourceOf} from '../shared/backup-plan/pending-file.js'

export interface Decision {
  item: WalkItem
  rule: Rule
  included: boolean
}

/** As a Map from each source path to what was found there, in far less memory. */
class Copied {
  readonly #paths = new PathList()
  readonly #found: Found[] = []

  add(path: string, found: Found): void {
    this.#paths.push(path)
    this.#found.push(found)
  }

  get(path: string): Found | undefined {
    return this.#found[this.#paths.indexOf(path)]
  }

  has(path: string): boolean {
    return this.#paths.includes(path)
  }

  *[Symbol.iterator](): Generator<[string, Found]> {
    for (const found of this.#found) yield [sourceOf(found), found]
  }
}

/** All that the backup's own walk reported. */
export interface Trace {
  copied: Copied
  /** Whether a repository's record was made. */
  hasRepository: boolean
  /** Those that a verdict on the focus may cite. */
  decisions: Map<string, Decision>
  notices: Notice[]
}

export type Tracer = (source: FolderSource, focus?: string) => Promise<Trace>

function record(trace: Trace, found: Found): void {
  const path = found.source
  if (typeof path !== 'string') trace.hasRepository = true
  // A file that app-config chose may come again, as its repository's uncommitted work.
  else if (!trace.copied.has(path)) {
    try {
      // The walk opens no file, so a backup would learn of this only when it came to copy.
      if (found.type === 'file') fs.accessSync(osPath(path), fs.constants.R_OK)
      trace.copied.add(path, found)
    } catch (error) {
      trace.notices.push({level: 'problem', path, message: `cannot be read (${reasonOf(error)})`})
    }
  }
}

/** Of what is inside the focus, a verdict names only what is left out, and not each file that app-config passes over. */
function mayBeCited({item, rule, included}: Decision, focus: string | undefined): boolean {
  if (focus === undefined) return false
  return !pathBelow(focus, item.path) || (!included && ('spec' in rule || item.type === 'directory'))
}

export function tracer(offLimits: Collector['offLimits'], signal: AbortSignal | undefined): Tracer {
  return async (source, focus) => {
    const trace: Trace = {copied: new Copied(), hasRepository: false, decisions: new Map(), notices: []}
    await source.gather({
      offLimits,
      signal,
      focus,
      add: (found) => record(trace, found),
      decided(item, rule, included) {
        const decision = {item, rule, included}
        if (mayBeCited(decision, focus)) trace.decisions.set(item.path, decision)
      },
      notify: (notice) => trace.notices.push(notice),
      // These two are about what an earlier backup holds.
      keep() {},
      absent() {},
    })
    return trace
  }
}
