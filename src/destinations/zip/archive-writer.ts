import {setImmediate as nextTurn} from 'node:timers/promises'
import {
  type Content,
  centralHeader,
  DEFLATED,
  type Description,
  dataDescriptor,
  endRecords,
  FLAG_DESCRIPTOR,
  isZip64Sized,
  localHeader,
  type Member,
} from './records.js'

const FLUSH_BYTES = 1 << 20
/** A member that is expected to be this large gets 64-bit sizes, which leaves it room to grow while it is read. */
const ZIP64_FROM_BYTES = 2 ** 31

export interface Output {
  /** The bytes may be kept. */
  write(bytes: Buffer, position: number): void | Promise<void>
  /** Only a file can take back what was written. */
  truncate?(length: number): void
}

/** A deflated member whose size is not known yet. */
export interface OpenMember {
  write(compressed: Uint8Array): Promise<void>
  end(crc32: number, size: number): Promise<Member>
}

/** Lays members one after another, for one caller at a time. Only those given to `finish` are part of the zip. */
export class ArchiveWriter {
  readonly #output: Output
  #pending: Uint8Array[] = []
  #flushed: number
  #position: number

  constructor(output: Output, start = 0) {
    this.#flushed = this.#position = start
    this.#output = output
  }

  get position(): number {
    return this.#position
  }

  async add(about: Description, content: Content, chunks: Iterable<Uint8Array>, signal?: AbortSignal): Promise<Member> {
    const member = memberAt(this.#position, about, content)
    const zip64 = isZip64Sized(member)
    await this.#write(localHeader(member, zip64))
    for (const chunk of chunks) {
      signal?.throwIfAborted()
      await this.#write(chunk)
    }
    if (member.flags & FLAG_DESCRIPTOR) await this.#write(dataDescriptor(member, zip64))
    return member
  }

  async open(about: Description, expectedSize: number): Promise<OpenMember> {
    const member = memberAt(this.#position, about, {method: DEFLATED, crc32: 0, size: 0, compressedSize: 0})
    member.flags |= FLAG_DESCRIPTOR
    const zip64 = expectedSize >= ZIP64_FROM_BYTES
    if (zip64) member.needs = 45
    await this.#write(localHeader(member, zip64))
    return {
      write: (compressed) => {
        member.compressedSize += compressed.length
        return this.#write(compressed)
      },
      end: async (crc32, size) => {
        Object.assign(member, {crc32, size})
        await this.#write(dataDescriptor(member, zip64 || isZip64Sized(member)))
        return member
      },
    }
  }

  /** Gives up all that was added from `position` on. In a stream the bytes stay, and nothing refers to them. */
  async takeBack(position: number): Promise<void> {
    if (!this.#output.truncate || position === this.#position) return
    if (position > this.#flushed) await this.#flush()
    this.#output.truncate(position)
    this.#pending = []
    this.#flushed = this.#position = position
  }

  async finish(members: readonly Member[], comment: Buffer = Buffer.alloc(0)): Promise<void> {
    const start = this.#position
    // unzip goes by this order, and gives a folder its mode only if no earlier member has made it.
    const folders = members.filter(isFolder).sort((a, b) => (a.name < b.name ? -1 : 1))
    const files = members.filter((member) => !isFolder(member)).sort((a, b) => a.offset - b.offset)
    for (const member of [...folders, ...files]) await this.#write(centralHeader(member))
    await this.#write(endRecords(members.length, start, this.#position, comment))
    await this.#flush()
  }

  async #write(bytes: Uint8Array): Promise<void> {
    this.#pending.push(bytes)
    this.#position += bytes.length
    if (this.#position - this.#flushed >= FLUSH_BYTES) await this.#flush()
  }

  async #flush(): Promise<void> {
    await this.#output.write(Buffer.concat(this.#pending), this.#flushed)
    this.#pending = []
    this.#flushed = this.#position
    // Lets Ctrl-C and the lock's heartbeat through.
    await nextTurn()
  }
}

const isFolder = ({name}: Member): boolean => name.endsWith('/')

function memberAt(offset: number, about: Description, content: Content): Member {
  const {name, madeBy, needs, flags, dosTime, attributes, extra, comment} = about
  const {method, crc32, size, compressedSize} = content
  return {name, madeBy, needs, flags, dosTime, attributes, extra, comment, method, crc32, size, compressedSize, offset}
}
