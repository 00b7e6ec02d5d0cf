// Which of a label's snapshots lead up to the latest, and which branched off, as happens while a folder is slow to sync.
import {ObjectFault} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import {type Snapshot, sequenceIn} from './catalog.js'
import type {Head} from './head.js'
import {headOf} from './revisions.js'

/** A snapshot that could be read. */
export interface OpenSnapshot {
  snapshot: Snapshot
  head: Head
}

/** Snapshots that are no ancestors of the latest. */
export interface Branch {
  /** Its newest. */
  tip: Snapshot
  head: Head | ObjectFault
  /** Newest first, from the tip on. */
  snapshots: Snapshot[]
  /** The newest ancestor that it shares with the latest, if that is still there. */
  root?: Snapshot
}

export interface Family {
  /** The latest and its ancestors, newest first. */
  line: Snapshot[]
  branches: Branch[]
}

/** The ancestors of one snapshot. Each head names many, so a long line is known from a few heads. */
class Ancestry {
  readonly #named = new Set<string>()
  /** Members whose heads have not been read, newest first. */
  readonly #unread: Snapshot[] = []
  /** A member that names no ancestors. What is older is taken to have led up to it, one for each sequence. */
  #withoutDescent: Snapshot | undefined

  constructor(private readonly objects: Objects) {}

  /** `snapshots` are the label's, newest first, and so is the result, which starts with `newest`. */
  async of(newest: Snapshot, snapshots: readonly Snapshot[]): Promise<Snapshot[]> {
    const members = [newest]
    this.#unread.push(newest)
    const bySequence = new Map<number, Snapshot[]>()
    for (const one of snapshots) bySequence.set(one.sequence, [...(bySequence.get(one.sequence) ?? []), one])
    for (const [sequence, candidates] of bySequence) {
      if (sequence >= newest.sequence) continue
      const found = await this.#among(candidates)
      members.push(...found)
      this.#unread.push(...found)
    }
    return members
  }

  /** Which of the snapshots that have one sequence are ancestors. Where no head says, the same machine's is taken. */
  async #among(candidates: Snapshot[]): Promise<Snapshot[]> {
    const isNamed = ({key}: Snapshot): boolean => this.#named.has(key)
    const isSettled = (): boolean =>
      candidates.every(isNamed) || (candidates.length === 1 && this.#withoutDescent !== undefined)
    const successor = this.#unread.at(-1)
    while (!isSettled() && this.#unread.length > 0) await this.#read(this.#unread.pop() as Snapshot)
    if (candidates.some(isNamed) || !this.#withoutDescent) return candidates.filter(isNamed)
    if ([...this.#named].some((key) => sequenceIn(key) === candidates[0]?.sequence)) return []
    if (candidates.length === 1) return candidates
    const machine = await this.#machineOf(successor ?? this.#withoutDescent)
    for (const one of candidates) if ((await this.#machineOf(one)) === machine) return [one]
    return candidates.slice(0, 1)
  }

  async #read(snapshot: Snapshot): Promise<void> {
    const head = await headOf(this.objects, snapshot)
    if (head instanceof ObjectFault) return
    for (const key of head.descent?.follows ?? []) this.#named.add(key)
    if (!head.descent) this.#withoutDescent ??= snapshot
  }

  async #machineOf(snapshot: Snapshot): Promise<string | undefined> {
    const head = await headOf(this.objects, snapshot)
    return head instanceof ObjectFault ? undefined : head.header.machine.id
  }
}

/** `snapshots` are the label's, newest first. Those after the latest, which cannot be read, are left out. */
export async function familyOf(objects: Objects, latest: Snapshot, snapshots: readonly Snapshot[]): Promise<Family> {
  const line = await new Ancestry(objects).of(latest, snapshots)
  const inLine = new Set(line)
  const placed = new Set(line)
  const branches: Branch[] = []
  for (const tip of snapshots) {
    if (placed.has(tip) || tip.sequence > latest.sequence) continue
    const ancestors = await new Ancestry(objects).of(tip, snapshots)
    const own = ancestors.filter((one) => !inLine.has(one))
    branches.push({
      tip,
      head: await headOf(objects, tip),
      snapshots: own,
      root: ancestors.find((one) => inLine.has(one)),
    })
    for (const one of own) placed.add(one)
  }
  return {line, branches}
}
