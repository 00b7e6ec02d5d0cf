import {type FileEntry, isFileEntry, type Manifest} from '../../manifest/entry.js'
import {RefreshError} from '../../system/errors.js'
import {runFileBatches, type Work} from '../../system/file-batches.js'
import {sha256Of} from '../../system/ids.js'
import type {DeliveryOutcome} from '../../system/receiver.js'
import type {Backup, Inspection, InstallAt} from '../destination.js'
import type {Archive} from './archive.js'
import {deliverTask} from './deliver-task.js'
import {DAMAGED_MARK, LabelFolder} from './layout.js'
import {DamagedMember, unpackMember} from './member-data.js'
import type {ZipPrevious} from './previous.js'
import {leftoversOf} from './replacement.js'

/** One label's backup in a zip, open for reading. */
export class ZipBackup implements Backup {
  readonly folder: LabelFolder
  stranded: Backup['stranded']
  /** Set for the label that a run is about. */
  previous: ZipPrevious | undefined

  constructor(
    readonly archive: Archive,
    readonly manifest: Manifest,
    label: string,
    /** The names of the label's own members, which no manifest lists, that are damaged. */
    readonly flaws: readonly string[],
  ) {
    this.folder = new LabelFolder(label)
  }

  async inspect(): Promise<Inspection> {
    const {archive, folder} = this
    const isLost = (entry: FileEntry): boolean => {
      const member = archive.memberFor(folder, entry)
      return member?.size !== entry.size || member.comment === DAMAGED_MARK
    }
    const lost = this.manifest.entries.filter(isFileEntry).filter(isLost)
    const index = this.previous?.index
    const untidy =
      this.flaws.length > 0 ||
      leftoversOf(archive.path).length > 0 ||
      [folder.links, folder.config].some((name) => !archive.member(name)) ||
      (index !== undefined && index.expired().length + index.due().length > 0)
    return {lost: new Set(lost.map((entry) => entry.path)), untidy}
  }

  deliver(files: readonly FileEntry[], work: Work<FileEntry>, installAt?: InstallAt): Promise<DeliveryOutcome[]> {
    const {archive, folder} = this
    const batchOf = (batch: FileEntry[], start: number) => ({
      descriptor: archive.descriptor,
      files: batch.map((entry, at) => ({
        member: archive.memberFor(folder, entry),
        size: entry.size,
        sha256: entry.sha256,
        install: installAt?.(start + at),
      })),
    })
    return runFileBatches(deliverTask, files, batchOf, work)
  }

  async contents(entry: FileEntry): Promise<Buffer> {
    const member = this.archive.memberFor(this.folder, entry)
    const chunks: Buffer[] = []
    try {
      if (member?.size === entry.size)
        await unpackMember(this.archive.descriptor, member, (chunk) => chunks.push(chunk))
    } catch (error) {
      if (!(error instanceof DamagedMember)) throw error
    }
    const bytes = Buffer.concat(chunks)
    if (sha256Of(bytes) === entry.sha256) return bytes
    throw new RefreshError('DAMAGED_COPY', `${entry.path} is ${member ? 'damaged in' : 'missing from'} the zip.`)
  }
}

export async function readBackup(archive: Archive, label: string): Promise<ZipBackup | undefined> {
  const folder = new LabelFolder(label)
  const flaws: string[] = []
  const manifest = await archive.manifest(label, () => flaws.push(folder.manifest))
  if (!manifest) return undefined
  for (const name of [folder.spare, folder.config, folder.links]) {
    const member = archive.member(name)
    if (member && (await archive.damageOf(member))) flaws.push(name)
  }
  return new ZipBackup(archive, manifest, label, flaws)
}
