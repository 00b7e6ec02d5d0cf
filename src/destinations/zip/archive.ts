import fs from 'node:fs'
import {StringDecoder} from 'node:string_decoder'
import {crc32} from 'node:zlib'
import type {Entry, Manifest} from '../../manifest/entry.js'
import {ManifestReader} from '../../manifest/reader.js'
import {lstatIfPresent} from '../../system/disk.js'
import {errorCode, RefreshError, reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import {shellPath} from '../../system/shell-words.js'
import {stampOf} from '../../system/stamp.js'
import {storedPathOf} from '../stand-ins.js'
import {type CentralDirectory, readCentralDirectory} from './central-directory.js'
import {LabelFolder, labelOfManifest} from './layout.js'
import {DamagedMember, unpackMember} from './member-data.js'
import type {Member} from './records.js'
import {membersOfRepacked, onlyForReading} from './repacked.js'

/** Through a pipe, bsdtar reads from the start. `zip -FF` is misled by a zip among the files, and by streamed members. */
function notOurs(path: string, why: string): RefreshError {
  return new RefreshError('NOT_OUR_ZIP', `${path} ${why}, so it was left as it is.`, [
    'Move it away, or choose another path.',
    `If it was a backup, it is damaged or not fully copied yet. To salvage its files with bsdtar (tar on macOS): mkdir salvaged && cat ${shellPath(path)} | bsdtar -xf - -C salvaged`,
  ])
}

/** Whether a file that cannot be read as a zip is the start of one. */
function startsAsZip(descriptor: number): boolean {
  const start = Buffer.alloc(4)
  return 'PK\x03\x04'.startsWith(start.toString('latin1', 0, fs.readSync(descriptor, start, 0, start.length, 0)))
}

/** A zip that is cut short, or damaged at its end. */
export class BrokenZipError extends RefreshError {
  constructor({code, message, suggestions}: RefreshError) {
    super(code, message, [
      ...suggestions,
      'To start a new backup, and keep this file beside it: computer-refresh backup --adopt',
    ])
  }
}

/** False if nothing is at this real path. Throws if something is that a zip must not replace. */
export function isFileAt(path: string): boolean {
  const stats = lstatIfPresent(path)
  if (!stats || stats.isFile()) return stats !== undefined
  const what = stats.isDirectory() ? 'a folder' : stats.isSymbolicLink() ? 'a link to no file' : 'a pipe or device'
  throw new RefreshError('NOT_OUR_ZIP', `${path} is ${what}, not a zip.`, [
    'Give the path of a file, such as ~/backup.zip. To write to a pipe, use: backup --zip -',
  ])
}

/** Tells whether the file at a path has been changed or replaced. Undefined where there is none. */
export function versionAt(path: string): number | undefined {
  const stats = lstatIfPresent(path)
  return stats && stampOf(stats)
}

/** A zip that holds a backup. It is held open, so it stays readable when another run replaces the file. */
export class Archive {
  readonly members: readonly Member[]
  readonly comment: Buffer
  readonly labels: string[]
  /** Another program has packed it again, and has changed the names of the labels' folders. */
  readonly #isRepacked: boolean
  readonly #byName: Map<string, Member>
  #byComposedName: Map<string, Member> | undefined

  private constructor(
    readonly path: string,
    readonly descriptor: number,
    readonly version: number,
    {members, comment}: CentralDirectory,
  ) {
    this.members = members
    this.comment = comment
    this.#isRepacked = !members.some(({name}) => labelOfManifest(name) !== undefined)
    this.#byName = this.#isRepacked
      ? membersOfRepacked(path, members)
      : new Map(members.map((member) => [member.name, member]))
    this.labels = [...this.#byName.keys()].flatMap((name) => labelOfManifest(name) ?? []).sort()
  }

  /** Undefined if nothing is at this real path. Throws if something else is. */
  static async open(path: string): Promise<Archive | undefined> {
    if (!isFileAt(path)) return undefined
    const descriptor = fs.openSync(osPath(path), 'r')
    try {
      const opened = fs.fstatSync(descriptor)
      const directory = await readCentralDirectory(descriptor, opened.size).catch((error: unknown) => {
        if (errorCode(error)?.match(/^E[A-Z]+$/)) throw error
        const refusal = notOurs(path, 'is not a whole zip file')
        throw startsAsZip(descriptor) ? new BrokenZipError(refusal) : refusal
      })
      const archive = new Archive(path, descriptor, stampOf(opened), directory)
      if (archive.labels.length === 0) throw notOurs(path, 'is a zip with no computer-refresh backup in it')
      return archive
    } catch (error) {
      fs.closeSync(descriptor)
      throw error
    }
  }

  member(name: string): Member | undefined {
    return this.#byName.get(name)
  }

  memberFor(folder: LabelFolder, entry: Entry): Member | undefined {
    if (entry.type === 'symlink') return undefined
    const name = folder.at(storedPathOf(entry)) + (entry.type === 'directory' ? '/' : '')
    return this.member(name) ?? this.#respelled(name)
  }

  /** A trip through macOS may have changed a name's Unicode form. */
  #respelled(name: string): Member | undefined {
    if (/^[ -~]*$/.test(name)) return undefined
    this.#byComposedName ??= new Map([...this.#byName].map(([own, member]) => [own.normalize(), member]))
    return this.#byComposedName.get(name.normalize())
  }

  assertWritable(): void {
    if (this.#isRepacked) throw onlyForReading(this.path, 'a zip that another program has packed again')
  }

  /** Reads a member, and throws DamagedMember unless it matches the zip's own checksum. */
  async read(member: Member, take: (chunk: Buffer) => void = () => {}): Promise<void> {
    let checksum = 0
    await unpackMember(this.descriptor, member, (chunk) => {
      checksum = crc32(chunk, checksum)
      take(chunk)
    })
    if (checksum !== member.crc32) throw new DamagedMember('its checksum is wrong')
  }

  async bytesOf(member: Member): Promise<Buffer> {
    const chunks: Buffer[] = []
    await this.read(member, (chunk) => chunks.push(Buffer.from(chunk)))
    return Buffer.concat(chunks)
  }

  /** Why a member cannot be read as it was written, if it cannot. */
  async damageOf(member: Member): Promise<string | undefined> {
    try {
      await this.read(member)
      return undefined
    } catch (error) {
      if (error instanceof DamagedMember || errorCode(error) === 'EIO') return reasonOf(error)
      throw error
    }
  }

  /** `onSpare` hears that the manifest is damaged, and that its spare is given instead. */
  async manifest(label: string, onSpare?: () => void): Promise<Manifest | undefined> {
    const folder = new LabelFolder(label)
    const [member, spare] = [this.member(folder.manifest), this.member(folder.spare)]
    if (!member) return undefined
    try {
      return await this.#parseManifest(member)
    } catch (error) {
      // Damaged bytes may first show as any fault of the text.
      const damage = await this.damageOf(member)
      if (damage === undefined) throw error
      // A release that knows no spare carries an old one along, whose checksum in the directory is then another.
      if (spare?.crc32 === member.crc32 && !(await this.damageOf(spare))) {
        onSpare?.()
        return this.#parseManifest(spare)
      }
      throw new RefreshError('DAMAGED_MANIFEST', `${this.path}: ${member.name}: the manifest is damaged: ${damage}.`, [
        'The files in the zip can still be unpacked with any zip program.',
        'If this machine still has them, move the zip away and back up again.',
      ])
    }
  }

  async #parseManifest(member: Member): Promise<Manifest> {
    const reader = new ManifestReader(`${this.path}: ${member.name}`)
    const decoder = new StringDecoder()
    await this.read(member, (chunk) => reader.addText(decoder.write(chunk)))
    return reader.finish()
  }

  close(): void {
    fs.closeSync(this.descriptor)
  }
}
