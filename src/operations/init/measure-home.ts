// One walk of the whole home, as the encrypted label will take it.
import fs from 'node:fs'
import {NotSynced} from '../../catalogue/not-synced.js'
import {type SyncedFolder, serviceSyncing} from '../../catalogue/synced-folders.js'
import {realPath} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import type {Notify} from '../../system/notice.js'
import {childPath, homeDirectory, isWithin, parentOf} from '../../system/paths.js'
import {shellPath} from '../../system/shell-words.js'
import {compileRules} from '../../walker/compile-rules.js'
import {traverse} from '../../walker/traverse.js'
import type {Finding} from './findings.js'

/** These hold many unrelated things, so each folder in them is shown by itself. */
const SHARED_FOLDERS = new Set([
  '.config',
  '.local',
  '.local/share',
  '.var',
  '.var/app',
  'snap',
  'Library',
  'Library/Application Support',
  'Library/Containers',
  'Library/Developer',
  'Library/Group Containers',
])
const FOLDERS_SHOWN = 10

export interface MeasuredHome {
  bytes: number
  /** The largest folders and every drive, largest first. No byte is counted in two of them. */
  largest: Finding[]
  synced: SyncedFolder[]
  /** What lies in a synced folder, but is not synced. */
  neverSynced: string[]
}

/** `skipped` are absolute paths that no backup enters. */
export async function measureHome(
  skipped: readonly string[],
  notify: Notify,
  signal?: AbortSignal,
): Promise<MeasuredHome> {
  const top = realPath(homeDirectory())
  const realSkipped = new Set(skipped.map(realPath))
  const inHome = (relativePath: string): string => childPath(homeDirectory(), relativePath)
  const home: MeasuredHome = {bytes: 0, largest: [], synced: [], neverSynced: []}
  const rows: (Finding & {bytes: number})[] = []
  /** For each folder entered, its disk and the row that counts it. */
  const folders = new Map<string, {device: number; row?: (typeof rows)[number]}>([['', {device: fs.statSync(top).dev}]])
  /** Of the synced folder that was entered last, and the last path that it leaves out. */
  let notSynced: NotSynced | undefined
  let leftOut: string | undefined

  await traverse(
    top,
    {rules: await compileRules([{line: 0, rebuildable: true, action: 'exclude'}], top), signal},
    {
      listed(relativePath, children) {
        const path = childPath(top, relativePath)
        if (relativePath === '' || (notSynced && isWithin(notSynced.root, path))) return
        const names = children.map(({name}) => name)
        const service = serviceSyncing(path, top, names)
        if (!service) return
        notSynced = new NotSynced(service, path)
        home.synced.push({service, root: inHome(relativePath)})
      },
      visit(item) {
        const {relativePath} = item
        if (realSkipped.has(item.path)) return false
        if (notSynced && isWithin(notSynced.root, item.path)) {
          if (!(leftOut && isWithin(leftOut, item.path))) {
            if (!notSynced.matches(item.path, item.type === 'directory')) return true
            leftOut = item.path
            home.neverSynced.push(inHome(relativePath))
          }
          if (item.type === 'file') home.bytes += item.stats.size
          return true
        }
        const parent = folders.get(parentOf(relativePath))
        let row = parent?.row
        if (item.type === 'file') {
          home.bytes += item.stats.size
          if (row) row.bytes += item.stats.size
        } else if (item.type === 'directory') {
          const isDrive = item.stats.dev !== parent?.device
          if (isDrive || !(row || SHARED_FOLDERS.has(relativePath))) {
            const name = `~/${relativePath}`
            row = {name, kind: 'personal', paths: [inHome(relativePath)], exclude: [], bytes: 0, chosen: true}
            rows.push(Object.assign(row, isDrive && {isDrive}))
          }
          folders.set(relativePath, {device: item.stats.dev, row})
        }
        return true
      },
      obstacle(relativePath, obstacle) {
        const real = childPath(top, relativePath)
        const isSynced = notSynced && isWithin(notSynced.root, real) && !(leftOut && isWithin(leftOut, real))
        if (obstacle.kind !== 'unreadable' || isSynced) return
        const path = inHome(relativePath)
        const fix = `Make it readable, or leave it out: computer-refresh exclude CONFIG ${shellPath(path)}`
        notify({
          level: 'warning',
          path,
          message: `cannot be read (${reasonOf(obstacle.error)}), so no backup can save it`,
          fix,
        })
      },
    },
  )
  const isSynced = ({paths}: Finding): boolean => home.synced.some(({root}) => paths.includes(root))
  home.largest = rows
    .filter((row) => !isSynced(row))
    .sort((a, b) => b.bytes - a.bytes)
    .filter(({bytes, isDrive}, rank) => isDrive || (bytes > 0 && rank < FOLDERS_SHOWN))
  return home
}
