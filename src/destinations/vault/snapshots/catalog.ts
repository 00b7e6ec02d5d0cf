// Which snapshots there are, told from their names alone: `snapshots/<tag>-<sequence>-<salt>-<revision>-<proof>`.
// Order comes from the sequence, which each backup counts up under the lock, and never from a clock.
import {randomId} from '../../../system/ids.js'
import type {VaultLocation} from '../objects/location.js'
import {copiedObjectOf} from '../objects/names.js'
import type {VaultKey} from '../objects/vault-key.js'

const FOLDER = 'snapshots/'
const NAME = /^snapshots\/(([0-9a-f]{16})-(\d{10})-([0-9a-f]{8}))-(\d{6})-[0-9a-f]{24}$/
const PROOF_CHARS = 16

export interface Snapshot {
  /** Stands for the label. */
  tag: string
  sequence: number
  /** What the names of all its revisions start with. */
  stem: string
  /** Its sequence and salt, by which later snapshots name it. */
  key: string
  /** Prune writes a new revision when it moves a snapshot's content; the old one is there too until it is done. */
  revisions: {name: string; number: number}[]
}

interface Catalog {
  /** Newest first within each label. */
  snapshots: Snapshot[]
  /** Objects in the snapshots' folder that no holder of this key named. */
  strays: string[]
}

/** Of a snapshot's `key`. */
export const sequenceIn = (key: string): number => Number.parseInt(key, 10)

export const tagOf = (key: VaultKey, label: string): string => key.derive('label', label).toString('hex', 0, 8)

const proofOf = (key: VaultKey, start: string): string =>
  key.derive('snapshot', start).toString('hex', 0, PROOF_CHARS / 2)

export function newStem(tag: string, sequence: number): string {
  return `${tag}-${String(sequence).padStart(10, '0')}-${randomId(4)}`
}

export function newSnapshotName(key: VaultKey, stem: string, revision: number): string {
  const start = `${FOLDER}${stem}-${String(revision).padStart(6, '0')}-${randomId(4)}`
  return start + proofOf(key, start)
}

export function catalogOf({location, key}: {location: VaultLocation; key: VaultKey}): Catalog {
  const byStem = new Map<string, Snapshot>()
  const strays: string[] = []
  const names = location.names().filter((name) => name.startsWith(FOLDER) && !copiedObjectOf(name))
  for (const name of names.sort().reverse()) {
    const [, stem, tag = '', sequence, salt, revision] = NAME.exec(name) ?? []
    if (stem === undefined || !name.endsWith(proofOf(key, name.slice(0, -PROOF_CHARS)))) {
      strays.push(name)
      continue
    }
    const snapshot = byStem.get(stem) ?? {
      tag,
      sequence: Number(sequence),
      stem,
      key: `${Number(sequence)}-${salt}`,
      revisions: [],
    }
    snapshot.revisions.push({name, number: Number(revision)})
    byStem.set(stem, snapshot)
  }
  return {snapshots: [...byStem.values()], strays}
}
