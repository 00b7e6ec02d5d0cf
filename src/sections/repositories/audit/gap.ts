/** Something in a repository that a clone of its remotes would not give back. */
export interface Gap {
  /** In words. Empty if the finding of another work tree names it. */
  what: string
  /** The files and folders that hold it. */
  paths: readonly string[]
  /** `unpushed: true` saves it. */
  isCarried: boolean
  /** How it gets to a remote, if it can: by pushing these refspecs, or by committing these paths of the work tree. */
  push?: readonly string[]
  commit?: readonly string[]
}
