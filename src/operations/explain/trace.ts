import fs from 'node:fs'
import type {Collector, FolderSource, Found} from '../../sections/source.js'
import {reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import type {Notice} from '../../system/notice.js'
import {pathBelow} from '../../system/paths.js'
import type {Rule, WalkItem} from '../../walker/rule.js'
import {sourceOf} from '../shared/backup-plan/pending-file.js'
import {PathSet} from '../shared/path-set.js'

export interface Decision {
  item: WalkItem
  rule: Rule
  included: boolean
}

/** All that the backup's own walk reported. */
export interface Trace {
  /** What is copied, by its source path. */
  copied: PathSet<Found>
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
      trace.copied.add(found, path)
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
    const trace: Trace = {copied: new PathSet(sourceOf), hasRepository: false, decisions: new Map(), notices: []}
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
