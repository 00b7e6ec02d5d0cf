import {setImmediate as nextTurn} from 'node:timers/promises'
import type {FileEntry} from '../../../manifest/entry.js'
import {RefreshError} from '../../../system/errors.js'
import {isWorthThreads, LARGE_FILE_BYTES, type Work} from '../../../system/file-batches.js'
import {sha256Of} from '../../../system/ids.js'
import {shortLived} from '../../../system/long-lists.js'
import {type DeliveryOutcome, type Install, Receiver} from '../../../system/receiver.js'
import {runTask} from '../../../system/threads.js'
import type {InstallAt} from '../../destination.js'
import {chunksCovering} from '../objects/age-payload.js'
import {ObjectFault} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import {damageIn, openBlock, type Undelivered} from './open-block.js'
import {type Fetched, fetchPack, PackQueue} from './pack-queue.js'
import type {Block, Pack, Piece} from './place.js'
import {copyInto, SharedBuffers} from './shared-buffers.js'
import {type BlockDelivery, unpackTask} from './unpack-task.js'

/** Bounds one message to a thread, for a block that many copies of one file share. */
const BATCH_FILES = 500

type Done = (index: number, outcome: DeliveryOutcome) => void

const outcomeOf = (fault: ObjectFault): Undelivered => ({failed: fault.kind, reason: fault.message})

/** Nobody edits a file inside a vault on purpose, so content that fails its hash is never installed. */
function verified(install: Install | undefined): Install | undefined {
  return install?.unverified ? {...install, unverified: false} : install
}

/** The piece's bytes, which last until `close`, or why they cannot be had. */
function openPiece(fetched: Fetched, piece: Piece): {bytes: Buffer; close(): void} | Undelivered {
  if (fetched instanceof ObjectFault) return outcomeOf(fetched)
  const {block} = piece
  const {take, close} = openBlock(block, chunksCovering(fetched, block.start, block.length))
  const bytes = take(piece)
  return bytes ? {bytes, close} : damageIn(block)
}

type PiecesOf = (entry: FileEntry) => readonly Piece[]

/** Indexes of files: those that are one piece by pack and block, and the `others`, which are several or none. */
function groupByBlock(
  files: readonly FileEntry[],
  piecesOf: PiecesOf,
): {packs: Map<Pack, Map<Block, number[]>>; others: number[]} {
  const packs = new Map<Pack, Map<Block, number[]>>()
  const others: number[] = []
  for (const [index, entry] of files.entries()) {
    const pieces = piecesOf(entry)
    const block = pieces.length === 1 ? pieces[0]?.block : undefined
    if (!block) {
      others.push(index)
      continue
    }
    const blocks = packs.get(block.pack) ?? new Map<Block, number[]>()
    const indexes = blocks.get(block) ?? []
    if (indexes.push(index) === 1) packs.set(block.pack, blocks.set(block, indexes))
  }
  return {packs, others}
}

/** Brings a snapshot's files back, downloading only the packs that they lie in. */
export class Unpacker {
  #last: {pack: Pack; fetched: Fetched} | undefined

  constructor(
    private readonly objects: Objects,
    private readonly piecesOf: PiecesOf,
  ) {}

  async deliver(files: readonly FileEntry[], work: Work<FileEntry>, installAt?: InstallAt): Promise<DeliveryOutcome[]> {
    const outcomes = new Array<DeliveryOutcome>(files.length)
    const done: Done = (index, outcome) => {
      const entry = files[index] as FileEntry
      outcomes[index] = outcome
      work.onProgress?.(entry, entry.size, true)
    }
    const {packs, others} = groupByBlock(files, this.piecesOf)
    const otherPieces = others.flatMap((index) => this.piecesOf(files[index] as FileEntry))
    const queue = new PackQueue(this.objects, [...packs.keys(), ...otherPieces.map(({block}) => block.pack)])
    try {
      await this.#deliverBlocks(files, installAt, packs, queue, work.signal, done)
      for (const index of others)
        done(index, await this.#deliverPieces(files[index] as FileEntry, verified(installAt?.(index)), queue, work))
      return outcomes
    } finally {
      await queue.close()
    }
  }

  async #deliverBlocks(
    files: readonly FileEntry[],
    installAt: InstallAt | undefined,
    packs: ReadonlyMap<Pack, ReadonlyMap<Block, number[]>>,
    queue: PackQueue,
    signal: AbortSignal | undefined,
    done: Done,
  ): Promise<void> {
    const buffers = new SharedBuffers(2 * LARGE_FILE_BYTES)
    const indexesOf = new WeakMap<BlockDelivery, number[]>()
    const fileAt = (index: number): BlockDelivery['files'][number] => {
      const entry = files[index] as FileEntry
      const {offset, length} = this.piecesOf(entry)[0] as Piece
      return shortLived({sha256: entry.sha256, install: verified(installAt?.(index)), offset, length})
    }
    async function* batches(): AsyncGenerator<BlockDelivery> {
      for (const [pack, blocks] of packs) {
        const fetched = await queue.get(pack)
        for (const [block, all] of blocks) {
          if (fetched instanceof ObjectFault) {
            for (const index of all) done(index, outcomeOf(fetched))
            continue
          }
          const covering = chunksCovering(fetched, block.start, block.length)
          for (let at = 0; at < all.length; at += BATCH_FILES) {
            const indexes = all.slice(at, at + BATCH_FILES)
            // A view would take its whole pack along to the thread.
            const sealed = buffers.lend(covering.sealed.length)
            copyInto(sealed, 0, covering.sealed)
            const batch = {block, chunks: {...covering, sealed}, files: indexes.map(fileAt)}
            indexesOf.set(batch, indexes)
            yield batch
          }
        }
      }
    }
    await runTask(unpackTask, batches(), {
      parallel: packs.size > 0 && isWorthThreads(files),
      signal,
      onOutput(outcomes, batch) {
        buffers.takeBack(batch.chunks.sealed)
        const indexes = indexesOf.get(batch) as number[]
        for (const [at, outcome] of outcomes.entries()) done(indexes[at] as number, outcome)
      },
    })
  }

  /** Each piece is written in the background while this thread hashes it and opens the next. */
  async #deliverPieces(
    entry: FileEntry,
    install: Install | undefined,
    queue: PackQueue,
    work: Work<FileEntry>,
  ): Promise<DeliveryOutcome> {
    const receiver = new Receiver({sha256: entry.sha256, install})
    let size = 0
    let writing: Promise<void> = nextTurn()
    try {
      for (const piece of this.piecesOf(entry)) {
        const [open] = await Promise.all([queue.get(piece.block.pack).then((pack) => openPiece(pack, piece)), writing])
        work.signal?.throwIfAborted()
        if ('failed' in open) return open
        writing = receiver.writeAside(open.bytes).then(open.close)
        size += piece.length
        work.onProgress?.(entry, size, false)
      }
      await writing
      work.signal?.throwIfAborted()
      return receiver.finish()
    } finally {
      await Promise.allSettled([writing])
      receiver.abandon()
    }
  }

  async contents(entry: FileEntry): Promise<Buffer> {
    const damaged = (reason: string): RefreshError =>
      new RefreshError('DAMAGED_BACKUP', `${entry.path} cannot be read from the backup: ${reason}.`, [
        'If this machine still has the file: computer-refresh verify CONFIG --repair',
      ])
    const parts: Buffer[] = []
    for (const piece of this.piecesOf(entry)) {
      const {pack} = piece.block
      // Callers ask for neighbours one after another.
      const fetched = this.#last?.pack === pack ? this.#last.fetched : await fetchPack(this.objects, pack)
      this.#last = {pack, fetched}
      const open = openPiece(fetched, piece)
      if ('failed' in open) throw damaged(open.reason)
      parts.push(Buffer.from(open.bytes))
      open.close()
    }
    const content = Buffer.concat(parts)
    if (sha256Of(content) !== entry.sha256) throw damaged('its content differs from what was backed up')
    return content
  }
}
