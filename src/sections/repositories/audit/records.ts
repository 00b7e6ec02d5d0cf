import {isEncrypted} from '../../../destinations/address.js'
import {findByPath} from '../../../manifest/search.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {realPath} from '../../../system/disk.js'
import {ancestorsOf, baseName, childPath, parentOf} from '../../../system/paths.js'
import type {AuditedLabel} from '../../section.js'
import {CHANGES_FILE, CHECKOUT_FILE, UNPUSHED_FOLDER} from '../layout.js'

/** What a label's app-config records of one repository. */
export interface Recording {
  labels: string[]
  isEncrypted: boolean
  isSound: boolean
  /** The next backup would save its unpushed work. */
  unpushed: boolean
  /** The backup has a record to clone from, however old. */
  isStored: boolean
  /** Whether this part of its unpushed work, named as in layout.ts, is in the backup as it is now. */
  has(name: string): boolean
}

function weakerOf(a: Recording, b: Recording): Recording {
  return {
    labels: [...a.labels, ...b.labels],
    isEncrypted: a.isEncrypted && b.isEncrypted,
    isSound: a.isSound && b.isSound,
    unpushed: a.unpushed && b.unpushed,
    isStored: a.isStored && b.isStored,
    has: (name) => a.has(name) && b.has(name),
  }
}

function* recordsAmong(files: ReturnType<AuditedLabel['planned']>): ReturnType<AuditedLabel['planned']> {
  for (const file of files) if (file.kind === 'generated' && file.origin.section === 'app-config') yield file
}

/** By the work tree's real path. Any of several labels may be the one that clones, so only what all have counts. */
export function recordingsOf(labels: readonly AuditedLabel[]): Map<string, Recording> {
  const recordings = new Map<string, Recording>()
  for (const {label, backup, planned, changed, isSound} of labels.filter((each) => each.label.appConfigs.length > 0)) {
    const records = [...recordsAmong(planned())]
    const paths = new Set(records.map(({path}) => path))
    const stale = new Set([...changed()].flatMap((path) => [path, ...ancestorsOf(path)]))
    for (const {origin, path: record} of records) {
      // An uncommitted file can have the name of a record.
      if (baseName(record) !== CHECKOUT_FILE || `/${record}`.includes(`/${UNPUSHED_FOLDER}/`)) continue
      const path = parentOf(record)
      const unpushed = paths.has(childPath(path, CHANGES_FILE))
      const isStored = backup !== undefined && findByPath(backup.manifest.entries, record) !== undefined
      const recording: Recording = {
        labels: [label.name],
        isEncrypted: isEncrypted(label.destination),
        isSound,
        unpushed,
        isStored,
        has: (name) => unpushed && isStored && !stale.has(childPath(path, name)),
      }
      const workTree = realPath(sourcePathOf({origin, path}))
      const other = recordings.get(workTree)
      recordings.set(workTree, other ? weakerOf(other, recording) : recording)
    }
  }
  return recordings
}
