import type {Writable} from 'node:stream'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {RefreshError, reasonOf} from '../../system/errors.js'
import {knownMachineId} from '../../system/machine-id.js'
import {countOf} from '../../system/quantities.js'
import {shellPath} from '../../system/shell-words.js'
import type {Destination, DestinationContext, Writer} from '../destination.js'
import {Archive, isFileAt} from './archive.js'
import {ArchiveWriter, type Output} from './archive-writer.js'
import {LabelWriter} from './label-writer.js'
import type {LabelFolder} from './layout.js'
import {MemberCopier} from './member-copier.js'
import {readBackup, type ZipBackup} from './reader.js'
import type {Member} from './records.js'
import {earlierNameFor, ZipReplacement} from './replacement.js'

/** One new archive that takes several labels, one after another: `backup --zip`. */
export interface ZipExport {
  /** Its `read` finds no earlier backup. */
  destinationFor(context: DestinationContext): Destination
  /** Ends the archive, and puts a file in place. If no label was committed, it is the same as `abandon`. */
  finish(): Promise<void>
  /** Leaves a file as it was, and a stream visibly broken. */
  abandon(): Promise<void>
}

function streamOutput(stream: Writable): Output {
  // Each write's callback gets the error too; unheard, the event would end the process.
  stream.on('error', () => {})
  const cutShort = (error: Error): RefreshError =>
    new RefreshError('OUTPUT_FAILED', `The zip is incomplete, as it could not be written out: ${reasonOf(error)}.`)
  return {
    write: (bytes) =>
      new Promise((resolve, reject) => stream.write(bytes, (error) => (error ? reject(cutShort(error)) : resolve()))),
  }
}

/** The old laptop's backup must stay where its owner will look for it. */
function refuseOtherMachine({archive, manifest}: ZipBackup): void {
  const {label, machine} = manifest.header
  if (machine.id === knownMachineId()) return
  throw new RefreshError(
    'OTHER_MACHINE',
    `${archive.path} holds a backup of "${label}" from another machine, ${machine.name}, so it was not replaced.`,
    [`To get those files: computer-refresh restore ${shellPath(archive.path)}`, 'Or give --zip another file name.'],
  )
}

/** Writes the labels of one `backup --zip` into a single zip, in a file or a stream. */
class ZipExporter implements ZipExport {
  readonly #zip: ArchiveWriter
  readonly #done: {folder: LabelFolder; members: Member[]; context: DestinationContext}[] = []
  #file: ZipReplacement | undefined
  #old: Archive | undefined
  /** How many files, in some version, only the old zip has. */
  #lacking = 0

  constructor(output: Output, file?: ZipReplacement, old?: Archive) {
    this.#zip = new ArchiveWriter(output)
    this.#file = file
    this.#old = old
  }

  destinationFor(context: DestinationContext): Destination {
    return {read: async () => undefined, begin: () => this.#begin(context), labels: async () => [], async close() {}}
  }

  async finish(): Promise<void> {
    try {
      const last = this.#done.at(-1)
      if (!last) return
      const others = await this.#carryOthers(last.context)
      await this.#zip.finish([...this.#done.flatMap(({members}) => members), ...others], this.#old?.comment)
      const earlier = this.#old && this.#lacking > 0 ? earlierNameFor(this.#old.path) : undefined
      await this.#file?.commit(earlier)
      if (earlier === undefined) return
      last.context.notify({
        level: 'warning',
        path: earlier,
        message: `the earlier zip was kept under this name, as it has ${countOf(this.#lacking, 'file')} that the new one lacks or has in another version`,
        fix: 'Delete it when you are sure.',
      })
    } finally {
      await this.abandon()
    }
  }

  async abandon(): Promise<void> {
    const [file, old] = [this.#file, this.#old]
    this.#file = this.#old = undefined
    old?.close()
    await file?.close()
  }

  async #begin(context: DestinationContext): Promise<Writer> {
    const zip = this.#zip
    const earlier = this.#old && (await readBackup(this.#old, context.label))
    if (earlier) refuseOtherMachine(earlier)
    const writer = new LabelWriter(zip, context.label)
    let keptUpTo = zip.position
    return {
      store: (jobs, work) => writer.store(jobs, work),
      commit: async (commit) => {
        const fresh = await writer.complete(commit)
        const copier = this.#old && new MemberCopier(this.#old, zip, context)
        await copier?.copyLabel(writer, earlier, commit.manifest, fresh)
        await copier?.copyVersions()
        this.#lacking += copier?.lacking ?? 0
        this.#done.push({folder: writer.folder, members: [...fresh, ...(copier?.members ?? [])], context})
        keptUpTo = zip.position
      },
      close: () => zip.takeBack(keptUpTo),
    }
  }

  /** A label that failed this time, or was not asked for, keeps what the file held of it. */
  async #carryOthers(context: DestinationContext): Promise<Member[]> {
    if (!this.#old) return []
    const folders = this.#done.map(({folder}) => folder)
    const copier = new MemberCopier(this.#old, this.#zip, context)
    await copier.copyOthers(folders)
    await copier.copyVersions()
    for (const label of this.#old.labels.filter((label) => folders.every((folder) => folder.label !== label)))
      context.notify({level: 'note', path: this.#old.path, message: `still holds its earlier backup of "${label}"`})
    return copier.members
  }
}

export async function openZipExport(target: string | Writable): Promise<ZipExport> {
  if (typeof target !== 'string') return new ZipExporter(streamOutput(target))
  const path = realPath(target)
  // Asked before locking, which would write beside a device or folder.
  const existed = isFileAt(path)
  const file = await ZipReplacement.begin(path)
  let old: Archive | undefined
  try {
    // An empty file is what `mktemp` makes.
    const isEmpty = existed && lstatIfPresent(path)?.size === 0
    old = isEmpty ? undefined : await Archive.open(path)
    old?.assertWritable()
    return new ZipExporter(file, file, old)
  } catch (error) {
    old?.close()
    await file.close()
    throw error
  }
}
