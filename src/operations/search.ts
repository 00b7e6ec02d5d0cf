import type {Config} from '../config/types.js'
import type {Entry} from '../manifest/entry.js'
import {sourcePathOf} from '../mappings/roots.js'
import {remarksOn} from '../system/slips.js'
import {EntryGlobs} from './shared/entry-globs.js'
import {latestBackup} from './shared/latest-backup.js'
import {forEachLabel, type RunOptions, type RunResult} from './shared/run.js'
import {configOrSaved, withNotices} from './shared/saved-config.js'

export interface Match {
  /** The stored path. */
  path: string
  source: string
  type: Entry['type']
  section: Entry['origin']['section']
  size?: number
  /** ISO 8601. */
  modified: string
}

export interface SearchOptions extends RunOptions {
  /** A vault's snapshot id, or a date. */
  at?: string
}

function matchOf(entry: Entry): Match {
  const {path, type, origin} = entry
  const size = entry.type === 'file' ? entry.size : undefined
  return {
    path,
    source: sourcePathOf(entry),
    type,
    section: origin.section,
    size,
    modified: new Date(entry.mtime / 1000).toJSON(),
  }
}

/** The files and links in each label's backup that the glob matches, read as `restore` reads it. */
export async function search(
  configOrFile: Config | string,
  glob: string,
  options: SearchOptions = {},
): Promise<RunResult<{matches: Match[]}>> {
  const globs = new EntryGlobs([glob])
  const {config, notices} = await configOrSaved(configOrFile, options, 'search')
  const result = await forEachLabel(config, options, async (run) => {
    const {entries} = (await latestBackup(run, options.at)).manifest
    return {matches: entries.filter((entry) => entry.type !== 'directory' && globs.matches(entry)).map(matchOf)}
  })
  const [remark] = globs.unused().flatMap((each) => remarksOn(each.replace(/\\(?! )/g, '')))
  if (remark) notices.push({level: 'warning', message: `nothing matches ${glob}`, fix: remark})
  return withNotices(result, notices)
}
