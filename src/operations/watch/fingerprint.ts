import {createHash} from 'node:crypto'
import {dirname} from 'node:path'
import {withSettingsMoved} from '../../mappings/moved-settings.js'
import {offLimitsOf} from '../../sections/shared/off-limits.js'
import type {Collector, Found, FoundFile} from '../../sections/source.js'
import {folderSourcesOf} from '../../sections/table.js'
import {lstatIfAble, realPath} from '../../system/disk.js'
import {DATA_SIDECARS} from '../../system/sqlite-files.js'
import type {LabelRun} from '../shared/run.js'
import type {Job, Survey} from './jobs.js'

/** Without the ctimes and the empty WAL that taking a snapshot can itself bring about. */
function databaseState(paths: readonly string[]): string {
  return paths
    .map(lstatIfAble)
    .map((stats) => (stats?.size ? `${stats.size}@${stats.mtimeMs}` : ''))
    .join()
}

function filesOfDatabase(database: FoundFile): string[] {
  const path = realPath(database.source as string)
  return [database.source as string, path, ...DATA_SIDECARS.map((suffix) => path + suffix)]
}

/** A folder's time is left out, as excluded files change it too. */
function stateOf(found: Found): string | number {
  if (found.type === 'directory') return JSON.stringify([found.mode, found.seenAttributes])
  if (found.type === 'symlink') return JSON.stringify([found.target, found.seenAttributes])
  return found.kind === 'sqlite' ? databaseState(filesOfDatabase(found)) : found.stamp
}

/** Walks a label's mappings and app-config as a backup would. Listings, packages and commits wait for a full pass. */
export async function surveyLabel(run: LabelRun, {suspects = [], logs = []}: Job): Promise<Survey> {
  const sources = folderSourcesOf(withSettingsMoved(run.label))
  const untaken = new Set(suspects.filter(lstatIfAble))
  const folders = new Set(sources.map(({root}) => root.from))
  const hash = createHash('sha256')
  // Each run adds a line to the watcher's log, which must not call for another.
  const isLog = (path: string): boolean => {
    const stats = logs.length > 0 ? lstatIfAble(path) : undefined
    return logs.some((log) => log.ino === stats?.ino && log.dev === stats.dev)
  }
  const collector: Collector = {
    walkOnly: true,
    offLimits: offLimitsOf(run.config),
    signal: run.options.signal,
    add(found) {
      if (typeof found.source !== 'string' || isLog(found.source)) return
      hash.update(JSON.stringify([found.path, stateOf(found)]))
      for (const path of found.type === 'file' && found.kind === 'sqlite' ? filesOfDatabase(found) : [found.source]) {
        untaken.delete(path)
        folders.add(found.type === 'directory' ? path : dirname(path))
      }
    },
    absent: ({source, state}) => void folders.add(state === 'empty' ? source : dirname(source)),
    keep: (path) => void hash.update(JSON.stringify(path)),
    notify() {},
  }
  for (const source of sources) await source.gather(collector)

  const ignored = [...untaken].filter((path) => !folders.has(path) && lstatIfAble(path))
  return {fingerprint: hash.digest('hex'), folders: [...folders], ignored}
}
