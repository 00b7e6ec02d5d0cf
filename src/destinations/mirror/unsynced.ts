import {baseName} from '../../system/paths.js'
import type {MirrorFiles} from './files.js'
import {isLeftOver, LINKS_SCRIPT, labelFolder, OWN_FOLDER} from './layout.js'
import {labelsSaved, labelsStarted} from './manifests.js'

const OWN_SCRIPT = /^.*\n# Written by computer-refresh: /

/** What only a finished backup leaves in a label's folder: not a killed run's files, nor a file manager's. */
export async function remainsIn(files: MirrorFiles, label: string): Promise<string[]> {
  const items = (await files.list(labelFolder(label))).filter((item) => !isLeftOver(item))
  return items.map(({path}) => baseName(path)).filter((name) => /manifest|config|previous/.test(name))
}

/** For a label with no manifest: what shows that it has a backup all the same. `tops` are where it stores its copies. */
export async function signOfBackup(
  files: MirrorFiles,
  label: string,
  tops: readonly string[],
): Promise<string | undefined> {
  const [name] = await remainsIn(files, label)
  if (name !== undefined) return files.nameAt(`${labelFolder(label)}/${name}`)
  // A first backup that was killed.
  if ((await files.list(labelFolder(label))).some(isLeftOver)) return undefined
  // Copies alone may be from version 0.1, which wrote no manifest.
  const isOurs =
    (await labelsStarted(files)).includes(label) ||
    ((await labelsSaved(files)).length === 0 && OWN_SCRIPT.test((await files.textAt(LINKS_SCRIPT)) ?? ''))
  for (const top of isOurs ? tops : []) {
    const items = await files.list(top).catch(() => [])
    const copy = items.find(({path}) => ![OWN_FOLDER, LINKS_SCRIPT, '.git'].includes(path))
    if (copy) return files.nameAt(copy.path)
  }
  return undefined
}
