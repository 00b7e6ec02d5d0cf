/** What becomes of a file when this machine is wiped. docs/audit.md gives the evidence for each. */
export const FATES = ['saved', 'pushed', 'synced', 'rebuildable', 'letGo', 'atRisk'] as const
export type Fate = (typeof FATES)[number]

/** A link counts as a file of no size. */
export interface Tally {
  files: number
  bytes: number
}

export type Account = Record<Fate, Tally>

export function emptyAccount(): Account {
  return Object.fromEntries(FATES.map((fate) => [fate, {files: 0, bytes: 0}])) as Account
}

export function count(tally: Tally, bytes: number): void {
  tally.files++
  tally.bytes += bytes
}
