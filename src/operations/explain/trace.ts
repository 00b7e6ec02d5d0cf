import fs from 'node:fs'
import type {Collector, FolderSource, Found} from '../../sections/source.js'
import {reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import type {Notice} from '../../system/notice.js'
import type {Rule, WalkItem} from '../../walker/rule.js'

export interface Decision {
  item: WalkItem
  rule: Rule
  included: boolean
}

/** All that the backup's own walk reported. */
export interface Trace {
  /** What is copied, by its source path. */
  copied: Map<string, Found>
  /** Whether a repository's record was made. */
  hasRepository: boolean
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
      trace.copied.set(path, found)
    } catch (error) {
      trace.notices.push({level: 'problem', path, message: `cannot be read (${reasonOf(error)})`})
    }
  }
}

export function tracer(offLimits: Collector['offLimits'], signal: AbortSignal | undefined): Tracer {
  return async (source, focus) => {
    const trace: Trace = {copied: new Map(), hasRepository: false, decisions: new Map(), notices: []}
    await source.gather({
      offLimits,
      signal,
      focus,
      add: (found) => record(trace, found),
      decided: (item, rule, included) => trace.decisions.set(item.path, {item, rule, included}),
      notify: (notice) => trace.notices.push(notice),
      // These two are about what an earlier backup holds.
      keep() {},
      absent() {},
    })
    return trace
  }
}
