import fs from 'node:fs'
import {uptime} from 'node:os'
import {plainFilesIn, type Rows} from '../../../manifest/columns.js'
import {type FileEntry, isFileEntry, type Manifest} from '../../../manifest/entry.js'
import {columnsOf, rowCountOf} from '../../../manifest/folds.js'
import {lstatIfPresent} from '../../../system/disk.js'
import {runFileBatches, type Work} from '../../../system/file-batches.js'
import {shortLived} from '../../../system/long-lists.js'
import type {Memory} from '../../../system/memory.js'
import {isAppleDouble} from '../../../system/names.js'
import {childPath} from '../../../system/paths.js'
import {platform} from '../../../system/platform/platform.js'
import {RealFolders} from '../../../system/real-folders.js'
import type {DeliveryOutcome} from '../../../system/receiver.js'
import {ASIDE_FILES, runAside} from '../../../system/threads.js'
import type {Inspection, InstallAt} from '../../destination.js'
import {SPECIAL_TO_GIT, storedPathOf} from '../../stand-ins.js'
import type {Copies} from '../files.js'
import {LINKS_SCRIPT, LOCKS_FOLDER} from '../layout.js'
import {CopyFinder, type CopyRoots} from './copy-finder.js'
import {deliverTask, openCopy} from './deliver-task.js'
import {inspectTask} from './inspect-task.js'
import {isInGitWorkTree} from './name-limits.js'

function isSpecialToGit(place: string): boolean {
  return /\.git/i.test(place) && place.split('/').some((name) => name.search(SPECIAL_TO_GIT) >= 0)
}

/** One backup's copies on a disk, read in batches. */
export class DiskCopies implements Copies {
  constructor(
    private readonly root: string,
    private readonly manifest: Manifest,
    private readonly incoming: string,
  ) {}

  async inspect(memory?: Memory, readsAll = false): Promise<Inspection> {
    const columns = columnsOf(this.manifest)
    const rows = columns?.rows
    const files = (columns?.others ?? this.manifest.entries).filter(isFileEntry)
    if (readsAll) return {lost: new Set(this.#misnamed(files, rows)), untidy: false}
    const isLarge = rowCountOf(this.manifest) >= ASIDE_FILES
    // A power cut can leave a new copy short, so sizes are looked at again once the machine has restarted.
    const trustSizes = isLarge && Date.parse(this.manifest.header.time) > Date.now() - uptime() * 1000
    const [places, sizes] = [files.map(storedPathOf).join('\0'), files.map((file) => file.size)]
    const gone = await runAside(inspectTask, {roots: this.#roots(), places, sizes, rows, trustSizes, memory}, isLarge)
    const paths = new Map(files.flatMap(({path, standIn}) => (standIn === undefined ? [] : [[standIn, path]])))
    const lost = new Set([...gone.map((place) => paths.get(place) ?? place), ...this.#misnamed(files, rows)])
    const has = (place: string): boolean => lstatIfPresent(childPath(this.root, place)) !== undefined
    return {lost, untidy: has(LOCKS_FOLDER) || !has(LINKS_SCRIPT)}
  }

  deliver(files: readonly FileEntry[], work: Work<FileEntry>, installAt?: InstallAt): Promise<DeliveryOutcome[]> {
    const roots = this.#roots()
    const batchOf = (batch: FileEntry[], start: number) => ({
      roots,
      files: batch.map((entry, at) =>
        shortLived({place: storedPathOf(entry), sha256: entry.sha256, install: installAt?.(start + at)}),
      ),
    })
    return runFileBatches(deliverTask, files, batchOf, work)
  }

  async read(entry: FileEntry): Promise<Buffer | 'missing' | 'damaged'> {
    const copy = openCopy(new CopyFinder(this.#roots()), storedPathOf(entry))
    if (!copy) return 'missing'
    try {
      return copy.size === entry.size ? fs.readFileSync(copy.descriptor) : 'damaged'
    } finally {
      fs.closeSync(copy.descriptor)
    }
  }

  /** The files that now need a stand-in: the folder has been put under git, or this system may overwrite them. */
  *#misnamed(files: readonly FileEntry[], rows: Rows | undefined): Generator<string> {
    const [isUnderGit, {usesAppleDouble}] = [isInGitWorkTree(this.root), platform()]
    if (!isUnderGit && !usesAppleDouble) return
    const isMisnamed = (place: string, isInherited = false): boolean =>
      (isUnderGit && isSpecialToGit(place)) || (usesAppleDouble === true && !isInherited && isAppleDouble(place))
    for (const file of files) if (isMisnamed(storedPathOf(file), file.inherited)) yield file.path
    for (const {paths} of rows ? plainFilesIn(rows) : []) yield* paths.filter((path) => isMisnamed(path))
  }

  #roots(): CopyRoots {
    const {root, incoming} = this
    return {root, incoming: new RealFolders(root).has(incoming) ? incoming : undefined}
  }
}
