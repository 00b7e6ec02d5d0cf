// A secret that has left a plain label stays among its earlier versions until they expire.

import fs from 'node:fs'
import {dirname} from 'node:path'
import {findSecrets, secretIn} from '../../catalogue/secrets/in-files.js'
import {localPathOf} from '../../destinations/address.js'
import {PREVIOUS_FOLDER} from '../../destinations/mirror/layout.js'
import {parsePreviousIndex, previousIndexOf} from '../../destinations/mirror/previous-index.js'
import type {RcloneSpec} from '../../destinations/rclone/remote.js'
import {sourcePathOf} from '../../mappings/roots.js'
import type {Finding} from '../../sections/finding.js'
import {rootsOf} from '../../sections/table.js'
import {realPath, removeTree} from '../../system/disk.js'
import {osPath} from '../../system/names.js'
import {childPath, isSafeRelativePath, isWithin, parentOf} from '../../system/paths.js'
import {RealFolders, readRegularFile} from '../../system/real-folders.js'
import {Scratch} from '../../system/scratch.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import type {LabelRun} from '../shared/run.js'
import type {Ignored} from './ignored.js'

/** A larger copy in a zip or on a remote is not fetched. */
const MOST_FETCHED = 4 << 20

interface Search {
  run: LabelRun
  scratch: Scratch
  /** Whether the owner has accepted the secrets of what was stored at this place. */
  isLetGo(place: string): boolean
}

interface SecretCopy {
  path?: string
  /** In words, where `path` does not say it. */
  copy: string
  holds: string
  fix: string
}

/** A secret is told by its name as well as its content, so the sample gets that name. */
function secretInSample({scratch}: Search, place: string, content: Buffer): string | undefined {
  const folder = scratch.newPath()
  const sample = childPath(folder, place)
  try {
    fs.mkdirSync(osPath(dirname(sample)), {recursive: true})
    fs.writeFileSync(osPath(sample), content)
    return secretIn(sample)
  } finally {
    removeTree(folder)
  }
}

async function inFolder({run, isLetGo}: Search, root: string): Promise<SecretCopy[]> {
  const index = parsePreviousIndex(readRegularFile(childPath(root, previousIndexOf(run.label.name)))?.toString())
  // An altered index must not lead, through a link, to advice to delete some other file.
  const folders = new RealFolders(root)
  const paths = [...index.keys()]
    .filter((kept) => !isLetGo(kept))
    .map((kept) => `${PREVIOUS_FOLDER}/${kept}`)
    .filter((place) => folders.has(parentOf(place)))
    .map((place) => childPath(root, place))
  const secrets = await findSecrets(paths, run.options.signal)
  return secrets.map(({path, holds}) => ({path, holds, copy: 'this earlier copy', fix: `rm ${shellPath(path)}`}))
}

async function inZip(search: Search, path: string): Promise<SecretCopy[]> {
  const {Archive} = await import('../../destinations/zip/archive.js')
  const {LabelFolder} = await import('../../destinations/zip/layout.js')
  const {label, options} = search.run
  const folder = new LabelFolder(label.name)
  const archive = await Archive.open(realPath(path))
  const found: SecretCopy[] = []
  try {
    for (const member of archive?.members ?? []) {
      const place = folder.retired(member.name, label.keepDays)?.place
      if (!place || !isSafeRelativePath(place) || member.size > MOST_FETCHED || search.isLetGo(place)) continue
      options.signal?.throwIfAborted()
      const chunks: Buffer[] = []
      await archive?.read(member, (chunk) => chunks.push(Buffer.from(chunk)))
      const holds = secretInSample(search, place, Buffer.concat(chunks))
      const fix = `zip -d -nw ${shellPath(path)} ${shellWord(member.name)}`
      if (holds) found.push({path, copy: `its earlier copy of ${place}`, holds, fix})
    }
  } finally {
    archive?.close()
  }
  return found
}

async function onRemote(search: Search, spec: RcloneSpec): Promise<SecretCopy[]> {
  const {Remote} = await import('../../destinations/rclone/remote.js')
  const {textAt} = await import('../../destinations/rclone-mirror/manifests.js')
  const {Tree} = await import('../../destinations/rclone-mirror/tree.js')
  const {label, options} = search.run
  const remote = new Remote(spec, options.signal)
  const found: SecretCopy[] = []
  try {
    const index = parsePreviousIndex(await textAt(remote, previousIndexOf(label.name)))
    const previous = index.size > 0 ? await Tree.below(remote, PREVIOUS_FOLDER) : undefined
    for (const kept of index.keys()) {
      const item = previous?.fileAt(kept)
      if (!item || item.size > MOST_FETCHED || search.isLetGo(kept)) continue
      const content = await remote.read(item.path)
      const holds = content && secretInSample(search, kept, content)
      const fix = `rclone deletefile ${shellWord(remote.nameAt(item.path))}`
      if (holds) found.push({copy: `its earlier copy of ${kept}`, holds, fix})
    }
  } finally {
    await remote.close()
  }
  return found
}

async function secretCopies(search: Search): Promise<SecretCopy[]> {
  const {destination} = search.run.label
  if (destination.type === 'zip') return inZip(search, destination.path)
  const root = localPathOf(destination)
  if (root !== undefined) return inFolder(search, root)
  return destination.type === 'rclone' ? onRemote(search, destination) : []
}

export async function checkPreviousVersions(run: LabelRun, ignored: Ignored): Promise<Finding[]> {
  const origins = rootsOf(run.label).map(({origin}) => origin)
  const isLetGo = (path: string): boolean =>
    origins.some((origin) => isWithin(origin.to, path) && ignored.has(sourcePathOf({origin, path})))
  const scratch = new Scratch()
  const copies = await secretCopies({run, scratch, isLetGo}).finally(() => scratch.remove())
  return copies
    .filter(({path}) => path === undefined || !ignored.has(path))
    .map(({path, copy, holds, fix}) => {
      return {kind: 'secret', label: run.label.name, path, message: `${copy} holds ${holds}, and is not encrypted`, fix}
    })
}
