// The three-way rule. docs/safety.md has it as a table.

/** What is at a source path: a digest of a file's content, of a link's target, or of being a folder. Undefined for nothing. */
export type Version = string | undefined

export type Verdict =
  | 'agrees'
  /** A backup stores what is here, or drops what is gone. In the other three cases it keeps what it has. */
  | 'changed-here'
  | 'never-had'
  | 'behind'
  | 'both-changed'

/** `ledger` is what this machine last agreed on with the backup. */
export function threeWay(ledger: Version, backup: Version, here: Version): Verdict {
  if (here === backup) return 'agrees'
  if (ledger === backup) return 'changed-here'
  if (here === undefined) return 'never-had'
  return here === ledger ? 'behind' : 'both-changed'
}
