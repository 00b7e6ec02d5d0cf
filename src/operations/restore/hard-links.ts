// Which of a restore's files are names of one file. A backup holds each name's content, so any can be restored alone.

import {dirname} from 'node:path'
import type {Unheld} from '../../ledger/unheld.js'
import type {Entry, FileEntry} from '../../manifest/entry.js'
import {lstatIfAble, mtimeOf, permissionsOf, removeTree, statIfPresent} from '../../system/disk.js'
import {hashFiles} from '../../system/hash-files.js'
import {only} from '../../system/long-lists.js'
import {childPath} from '../../system/paths.js'
import {linkIfAble, placeFile} from '../../system/placing.js'
import type {Install} from '../../system/receiver.js'
import {type ExistingFiles, isSameTime} from './existing.js'
import {isHereAlready, isWrite, type Step} from './step.js'

/** Equal for the names of one file. Names that were saved at different times may share a token and no more. */
export function linkKeyOf(entry: Entry | undefined): string | undefined {
  if (entry?.type !== 'file' || entry.hardLink === undefined) return undefined
  return `${entry.hardLink} ${entry.sha256} ${entry.mode} ${entry.mtime} ${entry.attributes ?? ''}`
}

export function linkGroupsOf(steps: readonly Step[]): Map<string, Step[]> {
  const groups = new Map<string, Step[]>()
  for (const step of steps) {
    const key = linkKeyOf(step.entry)
    if (key !== undefined && !groups.get(key)?.push(step)) groups.set(key, [step])
  }
  return groups
}

function looksLike(path: string, {size, mode, mtime}: FileEntry): boolean {
  const stats = lstatIfAble(path)
  if (!stats?.isFile()) return false
  return stats.size === size && permissionsOf(stats) === mode && isSameTime(mtimeOf(stats), mtime)
}

/** Of files that have the right content, replaces those that are linked otherwise than in the backup. */
export function planRelinking({steps, inodes, rewritten}: ExistingFiles, unheld: Unheld): void {
  const owners = new Map<string, Step>()
  const firsts = new Map<string, Step>()
  for (const step of steps) {
    const inode = inodes.get(step)
    const key = linkKeyOf(step.entry)
    if (!isHereAlready(step) || (key === undefined && inode === undefined)) continue
    const owner = inode === undefined ? undefined : owners.get(inode)
    // A name whose text was rewritten alone cannot be joined to the others, so no restore would ever be the last.
    const joinKey = rewritten.has(step) ? undefined : key
    const first = joinKey === undefined ? undefined : firsts.get(joinKey)
    const mustSplit =
      owner?.part === step.part &&
      (key === undefined || linkKeyOf(owner.entry) !== key) &&
      step.part.backup.manifest.header.attributesRead
    const mustJoin = first && (inode === undefined || inodes.get(first) !== inode) && !unheld.at(step.target)?.unlinked
    if (mustSplit) step.splitFrom = owner.target
    if (mustSplit || mustJoin) step.action = 'replace'
    else {
      if (inode !== undefined && !owner) owners.set(inode, step)
      if (joinKey !== undefined && !first) firsts.set(joinKey, step)
    }
  }
}

/** Finds the names that an earlier restore, or an earlier stage of this one, has put in place. */
export async function findEarlierNames(leaves: readonly Step[], unheld: Unheld): Promise<void> {
  const groups = new Map([...linkGroupsOf(leaves)].filter(([, steps]) => !steps.some(isHereAlready)))
  const planned = new Set([...groups.values()].flat().map(({entry}) => entry))
  for (const part of new Set([...groups.values()].map(([step]) => (step as Step).part))) {
    const {entries, header} = part.backup.manifest
    const candidates = new Map<Step, {source: string; size: number; entry: FileEntry}>()
    for (const entry of entries) {
      const step = groups.get(linkKeyOf(entry) ?? '')?.[0]
      if (!step || entry.type !== 'file' || planned.has(entry) || candidates.has(step)) continue
      const target = part.targetOf?.(entry)
      const source = target && childPath(target.root.from, target.relativePath)
      if (source && looksLike(source, entry)) candidates.set(step, {source, size: entry.size, entry})
    }
    const reads = await hashFiles([...candidates.values()], {signal: part.run.options.signal})
    for (const [index, [step, {source, entry}]] of [...candidates].entries()) {
      const read = reads[index]
      if (!read || 'failed' in read || read.sha256 !== entry.sha256) continue
      if (unheld.comparedWith(header, entry, source, read.attributes) === entry.attributes) step.earlierName = source
    }
  }
}

/** The names of one file, while a plan is carried out. */
class LinkGroup {
  /** Neither linked nor written yet. */
  readonly waiting: Step[]
  readonly #entry: FileEntry
  readonly #present: string | undefined
  readonly #unlinkable: Step[] = []
  #written: Step | undefined

  constructor(names: readonly Step[]) {
    const [first] = names as [Step]
    this.waiting = names.filter(isWrite)
    this.#entry = first.entry as FileEntry
    this.#present = names.find((step) => isHereAlready(step) && !step.failed)?.target ?? first.earlierName
  }

  /** Makes a name a link to the file. If that cannot be done yet, or at all, it is left for `takeNextToWrite`. */
  link(step: Step, {temporary, target, over}: Install): void {
    const origin = this.#origin()
    if (origin === undefined) return void this.waiting.push(step)
    if (!linkIfAble(origin, temporary)) return void this.#noteRefusal(step, origin)
    try {
      placeFile(temporary, target, over)
    } finally {
      removeTree(temporary)
    }
    if (step.part.oldHomes.length > 0) step.mayMentionHome = true
  }

  /** A file to link to, if there is one yet. What was here before may have been edited since it was compared. */
  #origin(): string | undefined {
    const written = this.#written
    if (!written) return this.#present && looksLike(this.#present, this.#entry) ? this.#present : undefined
    const isThisFile = linkKeyOf(written.entry) === linkKeyOf(this.#entry)
    return !written.failed && isThisFile && !written.isAltered ? written.target : undefined
  }

  /** A name on another disk may still be linked to the others there. On the same disk, that would fail again. */
  #noteRefusal(step: Step, origin: string): void {
    step.isUnlinked = true
    const [here, there] = [dirname(step.target), origin].map((path) => statIfPresent(path)?.dev)
    ;(here === there ? this.#unlinkable : this.waiting).push(step)
  }

  takeNextToWrite(): Step[] {
    this.#written = this.waiting.shift()
    return this.#unlinkable.splice(0).concat(this.#written ?? [])
  }
}

interface Writer {
  /** Fails the step if `work` throws. */
  attempt(step: Step, work: () => void): Promise<void>
  installOf(step: Step): Install
  write(files: readonly Step[]): Promise<void>
}

/** Has each file of a plan written once, and makes its other names hard links. */
export async function writeAndLink(leaves: readonly Step[], {attempt, installOf, write}: Writer): Promise<void> {
  let groups = [...linkGroupsOf(leaves).values()].map((names) => new LinkGroup(names))
  const grouped = new Set(groups.flatMap(({waiting}) => waiting))
  let files = only(leaves, (step) => isWrite(step) && step.entry?.type === 'file' && !grouped.has(step))
  // If a file's first name fails, or its names lie on several disks, another is written in the next round.
  do {
    const firstNames: Step[] = []
    for (const group of groups) {
      for (const step of group.waiting.splice(0)) await attempt(step, () => group.link(step, installOf(step)))
      for (const step of group.takeNextToWrite()) firstNames.push(step)
    }
    await write(firstNames.length === 0 ? files : files.concat(firstNames))
    files = []
    groups = groups.filter(({waiting}) => waiting.length > 0)
  } while (groups.length > 0)
}
