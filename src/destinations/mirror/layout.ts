// Where things are in a mirror, relative to its root. docs/mirror-format.md explains the order in which they change.
import {isAbandonedWrite} from '../../system/atomic-write.js'
import {nameToBytes} from '../../system/names.js'
import {baseName} from '../../system/paths.js'

export const OWN_FOLDER = '_refresh'
export const LINKS_SCRIPT = 'links.sh'
export const LABELS_FOLDER = `${OWN_FOLDER}/labels`
export const LOCKS_FOLDER = `${OWN_FOLDER}/locks`
export const PREVIOUS_FOLDER = `${OWN_FOLDER}/previous`
/** Files that were in the way and that no manifest listed. Never expired. */
export const DISPLACED_FOLDER = `${OWN_FOLDER}/displaced`

export const MANIFEST = 'manifest.jsonl'
/** While this exists it is the manifest: the run that wrote it had staged everything. */
export const NEXT_MANIFEST = 'manifest.next.jsonl'
export const SPARE_MANIFEST = 'manifest.spare.jsonl'
export const SAVED_CONFIG = 'config.yml'
/** Ends the saved config and the .gitignore. Unless both have it, the spare may be out of date, and is never used. */
export const SPARE_MARK = `# ${SPARE_MANIFEST} is kept up to date.`
export const PREVIOUS_INDEX = 'previous.json'
export const INCOMING_PREFIX = 'incoming-'
export const OWN_NAMES = [MANIFEST, SPARE_MANIFEST, SAVED_CONFIG, PREVIOUS_INDEX]

/** Whether something in a label's folder shows that a run was cut short. rclone writes to a `.partial` file first. */
export function isLeftOver({path}: {path: string}): boolean {
  const name = baseName(path)
  return name === NEXT_MANIFEST || name.startsWith(INCOMING_PREFIX) || isAbandonedWrite(name) || /\.partial$/.test(name)
}

export const GIT_IGNORE_PLACE = `${OWN_FOLDER}/.gitignore`
export const GIT_IGNORE = `/previous/\n/displaced/\n/locks/\n/labels/*/${PREVIOUS_INDEX}\n${SPARE_MARK}\n`

/** A label as a folder name that every file system holds. */
export function labelFolderName(label: string): string {
  return label.replace(/[^\w.-]|^\.|\.$/gu, (character) => nameToBytes(character).toString('hex').replace(/../g, '%$&'))
}

export function labelOfFolderName(name: string): string | undefined {
  try {
    const label = decodeURIComponent(name)
    return labelFolderName(label) === name ? label : undefined
  } catch {
    return undefined
  }
}

export function labelFolder(label: string): string {
  return `${LABELS_FOLDER}/${labelFolderName(label)}`
}

/** New content for the manifest with this id, laid out as in the mirror, until it has been moved into place. */
export function incomingFolder(label: string, manifestId: string): string {
  return `${labelFolder(label)}/${INCOMING_PREFIX}${manifestId}`
}
