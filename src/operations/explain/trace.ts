import fs from 'node:fs'
import type {AppConfig, Label, Mapping} from '../../config/types.js'
import {type Root, rootsOf} from '../../mappings/roots.js'
import type {Collector, Found, Source} from '../../sections/source.js'
import {sourcesOf} from '../../sections/table.js'
import {reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import type {Notice} from '../../system/notice.js'
import type {Rule, WalkItem} from '../../walker/rule.js'

/** A mapping or an app-config. */
export interface Part {
  spec: Mapping | AppConfig
  root: Root
  source: Source
}

export interface Decision {
  item: WalkItem
  rule: Rule
  included: boolean
}

/** All that the backup's own walk reported. */
export interface Survey {
  /** What is copied, by its source path. */
  copied: Map<string, Found>
  /** Whether a repository's record was made. */
  hasRepository: boolean
  decisions: Map<string, Decision>
  notices: Notice[]
}

export type Surveyor = (part: Part, focus?: string) => Promise<Survey>

export function partsOf(label: Label): Part[] {
  const roots = rootsOf(label)
  const sources = sourcesOf(label, ['mappings', 'app-config'])
  return [...label.mappings, ...label.appConfigs].map((spec, index) => ({
    spec,
    root: roots[index] as Root,
    source: sources[index] as Source,
  }))
}

function record(survey: Survey, found: Found): void {
  const path = found.source
  if (typeof path !== 'string') survey.hasRepository = true
  // A file that app-config chose may come again, as its repository's uncommitted work.
  else if (!survey.copied.has(path)) {
    try {
      // The walk opens no file, so a backup would learn of this only when it came to copy.
      if (found.type === 'file') fs.accessSync(osPath(path), fs.constants.R_OK)
      survey.copied.set(path, found)
    } catch (error) {
      survey.notices.push({level: 'problem', path, message: `cannot be read (${reasonOf(error)})`})
    }
  }
}

export function surveyor(offLimits: Collector['offLimits'], signal: AbortSignal | undefined): Surveyor {
  return async ({source}, focus) => {
    const survey: Survey = {copied: new Map(), hasRepository: false, decisions: new Map(), notices: []}
    await source.gather({
      offLimits,
      signal,
      focus,
      add: (found) => record(survey, found),
      decided: (item, rule, included) => survey.decisions.set(item.path, {item, rule, included}),
      notify: (notice) => survey.notices.push(notice),
      // These two are about what an earlier backup holds.
      keep() {},
      absent() {},
    })
    return survey
  }
}
