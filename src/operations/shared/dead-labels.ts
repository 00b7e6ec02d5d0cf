// A label that was renamed leaves its last backup behind, with files that have since been changed or deleted.
import {isFileEntry, type Manifest, type ManifestHeader} from '../../manifest/entry.js'
import {sourcePathOf} from '../../mappings/roots.js'
import type {Notice} from '../../system/notice.js'
import {shellWord} from '../../system/shell-words.js'

export interface SavedBackup {
  name: string
  header: ManifestHeader
  read(): Promise<Manifest | undefined>
}

const withoutName = ({config}: ManifestHeader): string => config.replace(/^[^\s#].*:\n/m, '')

/** Whether `later` was made from a YAML file that no longer had `earlier`. */
function hasOutlived(later: SavedBackup, earlier: SavedBackup): boolean {
  if (Date.parse(later.header.time) <= Date.parse(earlier.header.time)) return false
  const {labels} = later.header
  // Where the labels went unrecorded, only one that is the same but for its name can be told.
  return labels ? !labels.includes(earlier.name) : withoutName(later.header) === withoutName(earlier.header)
}

async function savesTheSame(later: SavedBackup, earlier: SavedBackup): Promise<boolean> {
  if (withoutName(later.header) === withoutName(earlier.header)) return true
  const sourcesOf = async (backup: SavedBackup): Promise<string[]> =>
    ((await backup.read())?.entries ?? []).filter(isFileEntry).map(sourcePathOf)
  const sources = new Set(await sourcesOf(later))
  return (await sourcesOf(earlier)).some((source) => sources.has(source))
}

/** Of the labels in one destination, those that another has taken over, each with what to tell the user. */
export async function deadLabelsAmong(backups: readonly SavedBackup[], where: string): Promise<Map<string, Notice>> {
  const dead = new Map<string, Notice>()
  for (const earlier of backups) {
    for (const later of backups) {
      if (dead.has(earlier.name) || !hasOutlived(later, earlier) || !(await savesTheSame(later, earlier))) continue
      const {machine, time} = earlier.header
      dead.set(earlier.name, {
        // Two machines may each have a YAML file of their own, and then neither label is dead.
        level: machine.id === later.header.machine.id ? 'warning' : 'problem',
        path: where,
        message: `the label "${earlier.name}", last saved on ${machine.name} at ${time}, was not restored, as "${later.name}" has taken its place`,
        fix: `To get its files too, run this again with: --labels ${shellWord(earlier.name)} --to DIR`,
      })
    }
  }
  return dead
}
