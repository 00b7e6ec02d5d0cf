import {type FileEntry, isFileEntry, type Manifest} from '../../manifest/entry.js'
import {RefreshError, reasonOf} from '../../system/errors.js'
import {ancestorsOf} from '../../system/paths.js'
import type {DestinationContext} from '../destination.js'
import {storedPathOf} from '../stand-ins.js'
import type {Archive} from './archive.js'
import type {ArchiveWriter} from './archive-writer.js'
import type {LabelWriter} from './label-writer.js'
import {DAMAGED_MARK, LabelFolder} from './layout.js'
import {DamagedMember, rawChunks} from './member-data.js'
import {versionsIn} from './previous.js'
import {readBackup, type ZipBackup} from './reader.js'
import {type Description, describe, type Member} from './records.js'

/** Takes members from the old zip into the new one, as they are: nothing is compressed twice. */
export class MemberCopier {
  /** What has been carried so far. */
  readonly members: Member[] = []
  /** How many of the old zip's files, in some version, the new one lacks. */
  lacking = 0
  /** Previous versions go last, where they can be cut off when the drive is full. */
  readonly #versions: {member: Member; name: string}[] = []

  constructor(
    readonly old: Archive,
    readonly zip: ArchiveWriter,
    readonly context: DestinationContext,
  ) {}

  /** Brings over what a label's folder keeps of the old zip. `fresh` are the members that `writer` has added. */
  async copyLabel(
    writer: LabelWriter,
    base: ZipBackup | undefined,
    manifest: Manifest,
    fresh: readonly Member[],
  ): Promise<void> {
    const {folder} = writer
    const files = new Map(manifest.entries.filter(isFileEntry).map((entry) => [entry.path, entry]))
    const ownNames = base ? [folder.links, folder.config, folder.manifest, folder.spare, folder.dates] : []
    const listed = new Set(ownNames.flatMap((name) => this.old.member(name) ?? []))
    const staying = new Map<FileEntry, {now: FileEntry; member: Member}>()
    const outgoing: Member[] = []
    for (const was of base?.manifest.entries ?? []) {
      const member = this.old.memberFor(folder, was)
      if (member) listed.add(member)
      if (!member || was.type !== 'file') continue
      const now = files.get(was.path)
      const replacement = now && writer.newMember(now)
      if (now?.sha256 !== was.sha256) outgoing.push(member)
      else if (!replacement) staying.set(was, {now, member})
      else if (member.crc32 !== replacement.crc32 && (await this.#isEdit(member))) outgoing.push(member)
    }
    const damaged = base && (await this.#findDamaged(base, [...staying.keys()]))
    for (const {now, member} of staying.values()) {
      const name = folder.at(storedPathOf(now))
      await this.#copy(
        member,
        damaged?.has(member) ? {name, comment: DAMAGED_MARK} : describe(name, now.mode, now.mtime),
      )
    }
    const taken = new Set([...fresh, ...this.members].map((member) => member.name))
    this.#chooseVersions(folder, base, outgoing)
    await this.#copyRest(folder, listed, taken)
    if (base?.previous) this.members.push(await writer.addDates(base.previous.textFor(this.#versions)))
  }

  /** The last step, unless nothing has been copied. */
  async copyVersions(): Promise<void> {
    const labelOf = (name: string): string => name.slice(0, name.indexOf('/'))
    const shelfOf = (name: string): string => name.split('/', 4)[3] as string
    // Label by label, and the oldest last, so that what expires together lies together.
    const keyed = this.#versions
      .splice(0)
      .map((version) => ({...version, key: labelOf(version.name) + shelfOf(version.name)}))
    keyed.sort((a, b) => (a.key < b.key ? 1 : a.key > b.key ? -1 : 0))
    for (const {member, name} of keyed) await this.#copy(member, {name})
  }

  /** Carries all that is outside these folders: the other labels, and whatever else has been put in the zip. */
  async copyOthers(rewritten: readonly LabelFolder[]): Promise<void> {
    const isOther = (name: string): boolean => rewritten.every((folder) => folder.placeOf(name) === undefined)
    const damaged = new Set<Member>()
    for (const label of this.old.labels) {
      if (rewritten.some((folder) => folder.label === label)) continue
      for (const member of await this.#damagedIn(label)) damaged.add(member)
    }
    const folders = this.old.labels.map((label) => new LabelFolder(label))
    for (const member of this.old.members) {
      const {name} = member
      if (!isOther(name)) continue
      if (folders.some((folder) => folder.retired(name))) this.#versions.push({member, name})
      else await this.#copy(member, damaged.has(member) ? {comment: DAMAGED_MARK} : {})
    }
  }

  /** A member that differs from its manifest but agrees with its own checksum was put there on purpose. */
  async #isEdit(member: Member): Promise<boolean> {
    try {
      await this.old.read(member)
      return true
    } catch (error) {
      if (error instanceof DamagedMember) return false
      throw error
    }
  }

  /** An export has no `previous`, and holds none of a label that it replaces. */
  #chooseVersions(folder: LabelFolder, base: ZipBackup | undefined, outgoing: readonly Member[]): void {
    const previous = base?.previous
    if (base && !previous) {
      this.lacking += outgoing.length + versionsIn(this.old, folder).length
      return
    }
    const retiring = new Map(outgoing.map((member) => [folder.placeOf(member.name) as string, member]))
    const dropped = previous?.dropped(this.old, new Set(retiring.keys()))
    for (const {member} of versionsIn(this.old, folder))
      if (!dropped?.has(member)) this.#versions.push({member, name: member.name})
    if (previous && this.context.keepDays > 0)
      for (const [place, member] of retiring) this.#versions.push({member, name: previous.nameFor(place)})
  }

  /** What no manifest listed stays for good. */
  async #copyRest(folder: LabelFolder, listed: Set<Member>, taken: Set<string>): Promise<void> {
    const {notify} = this.context
    for (const member of this.old.members) {
      const {name} = member
      const place = folder.placeOf(name)
      if (place === undefined || listed.has(member) || (name.endsWith('/') && taken.has(name))) continue
      if (folder.retired(name)) continue
      const isInTheWay = [name, `${name}/`, ...ancestorsOf(name)].some((each) => taken.has(each))
      const aside = isInTheWay ? folder.displacedNow(place) : name
      await this.#copy(member, {name: aside})
      if (isInTheWay)
        notify({level: 'warning', path: name, message: `no backup put this in the zip, so it was moved to ${aside}`})
    }
  }

  /**
   * Checks files against their hashes, and gives the damaged ones. Those are still carried, as they may be all that is
   * left of a file; the manifest's hash keeps them from being restored, and a mark has them stored again.
   */
  async #findDamaged(backup: ZipBackup, files: readonly FileEntry[]): Promise<Set<Member>> {
    const {label} = backup.folder
    const outcomes = await backup.deliver(files, {signal: this.context.signal})
    const damaged = new Set<Member>()
    for (const [index, entry] of files.entries()) {
      const member = outcomes[index] === 'ok' ? undefined : this.old.memberFor(backup.folder, entry)
      if (!member) continue
      damaged.add(member)
      this.context.notify({
        level: member.comment === DAMAGED_MARK || label !== this.context.label ? 'warning' : 'problem',
        path: member.name,
        message: 'its copy in the zip is damaged, and cannot be restored',
        fix: `Back up "${label}" again: that stores it anew, if this machine still has it.`,
      })
    }
    return damaged
  }

  async #copy(member: Member, changes: Partial<Description> = {}): Promise<void> {
    const start = this.zip.position
    try {
      const chunks = this.#chunksOf(member)
      this.members.push(await this.zip.add({...member, ...changes}, member, chunks, this.context.signal))
    } catch (error) {
      if (!(error instanceof DamagedMember)) throw error
      await this.zip.takeBack(start)
      this.context.notify({level: 'problem', path: member.name, message: `could not be kept: ${error.message}`})
    }
  }

  async #damagedIn(label: string): Promise<Set<Member>> {
    try {
      const backup = (await readBackup(this.old, label)) as ZipBackup
      return await this.#findDamaged(backup, backup.manifest.entries.filter(isFileEntry))
    } catch (error) {
      if (!(error instanceof RefreshError && ['DAMAGED_MANIFEST', 'NEWER_FORMAT'].includes(error.code))) throw error
      this.context.notify({level: 'warning', message: `The label "${label}" was kept unchecked. ${error.message}`})
      return new Set()
    }
  }

  *#chunksOf(member: Member): Generator<Buffer> {
    try {
      yield* rawChunks(this.old.descriptor, member)
    } catch (error) {
      if (error instanceof DamagedMember) throw error
      // The fault may pass, so the member is not given up.
      throw new RefreshError(
        'UNREADABLE_ZIP',
        `${this.old.path} cannot be read, and is as it was: ${reasonOf(error)}`,
        ['Check the drive. If the fault stays, move the zip away and back up again.'],
      )
    }
  }
}
