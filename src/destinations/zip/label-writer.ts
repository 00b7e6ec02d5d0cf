import type {Entry, FileEntry} from '../../manifest/entry.js'
import {withChanges} from '../../manifest/file-row.js'
import {manifestText} from '../../manifest/format.js'
import type {Work} from '../../system/file-batches.js'
import type {ReadOutcome} from '../../system/read-source.js'
import type {Commit, StoreJob} from '../destination.js'
import {storedPathOf} from '../stand-ins.js'
import type {ArchiveWriter} from './archive-writer.js'
import {Deflater, deflateWhole} from './deflate.js'
import {LabelFolder, newPlaces} from './layout.js'
import {attributesOf, describe, type Member} from './records.js'
import {type StoredFile, storeFiles} from './store-files.js'

/** Writes one label's folder into a new zip. */
export class LabelWriter {
  readonly folder: LabelFolder
  readonly #places = newPlaces()
  #stored = new Map<string, StoredFile>()

  constructor(
    readonly zip: ArchiveWriter,
    label: string,
  ) {
    this.folder = new LabelFolder(label)
  }

  async store(jobs: readonly StoreJob[], work: Work<StoreJob>): Promise<ReadOutcome[]> {
    const nameOf = (job: StoreJob): string => this.folder.at(this.#places.placeOf(job.path, false))
    this.#stored = await storeFiles(this.zip, jobs, nameOf, work)
    return jobs.map((job) => (this.#stored.get(job.path) as StoredFile).outcome)
  }

  /** Adds the folders, links.sh, the config, and the manifest twice. Gives all the label's members that are new. */
  async complete({manifest, linksScript}: Commit): Promise<Member[]> {
    const {folder} = this
    const now = Date.parse(manifest.header.time) * 1000
    this.#setStandIns(manifest.entries)
    const members = [await this.#addText(folder.name, 0o700, now, '')]
    for (const entry of manifest.entries) {
      const name = folder.at(storedPathOf(entry))
      if (entry.type === 'directory') members.push(await this.#addText(`${name}/`, entry.mode, entry.mtime || now, ''))
      const member = entry.type === 'file' && this.newMember(entry)
      // A database's snapshot does not have the database's mode.
      if (member) members.push(Object.assign(member, {attributes: attributesOf(name, entry.mode)}))
    }
    members.push(await this.#addText(folder.links, 0o700, now, linksScript([manifest])))
    members.push(await this.#addText(folder.config, 0o600, now, manifest.header.config))
    for (const name of [folder.manifest, folder.spare]) {
      const deflater = new Deflater(await this.zip.open(describe(name, 0o600, now), 0))
      for (const text of manifestText(manifest)) await deflater.write(Buffer.from(text))
      members.push(await deflater.end())
    }
    return members
  }

  addDates(text: string): Promise<Member> {
    return this.#addText(this.folder.dates, 0o600, Date.now() * 1000, text)
  }

  /** Undefined for a file that is to come from the old zip. */
  newMember(entry: FileEntry): Member | undefined {
    const stored = this.#stored.get(entry.path)
    return stored && 'sha256' in stored.outcome && stored.outcome.sha256 === entry.sha256 ? stored.member : undefined
  }

  #setStandIns(entries: Entry[]): void {
    for (const [index, entry] of entries.entries()) {
      const place = entry.type === 'symlink' ? entry.path : this.#places.placeOf(entry.path, entry.type === 'directory')
      // A copy, as the base shares its unchanged entries with this manifest.
      if (place !== storedPathOf(entry))
        entries[index] = withChanges(entry, {standIn: place === entry.path ? undefined : place})
    }
  }

  #addText(name: string, mode: number, mtime: number, text: string): Promise<Member> {
    const {content, data} = deflateWhole(Buffer.from(text))
    return this.zip.add(describe(name, mode, mtime), content, [data])
  }
}
