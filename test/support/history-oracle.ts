// What any order of events must leave true. It knows nothing of how the program decides, and looks only at files.
import {expect} from 'vitest'

/** A home's files, or a backup's, as a map from source path to version. */
export type Files = Map<string, string>

const missingFrom = (after: Files, before: Files) =>
  [...before].filter(([path, version]) => after.get(path) !== version)
const nameOf = ([path, version]) => `${path}@${version}`

/** Remembers, for each machine, the versions that it had and then changed or deleted on purpose. */
export class Oracle {
  readonly #givenUp = new Map<string, Set<string>>()

  #of(machine) {
    if (!this.#givenUp.has(machine)) this.#givenUp.set(machine, new Set())
    return this.#givenUp.get(machine)
  }

  /** An edit or a restore is `onPurpose`. An undo is not: it says that the restore should never have happened. */
  homeChanged(machine, before: Files, after: Files, onPurpose: boolean) {
    for (const file of onPurpose ? missingFrom(after, before) : []) this.#of(machine).add(nameOf(file))
    for (const file of missingFrom(before, after)) this.#of(machine).delete(nameOf(file))
  }

  homeCopied(from, to) {
    this.#givenUp.set(to, new Set(this.#of(from)))
  }

  /** `takes` tells whether the YAML file still names a path. Taking out one that the machine has is giving it up too. */
  checkBackup({machine, here, before, after, takes, isForced, outcome}) {
    const mayLeave = ([path, version]) =>
      this.#of(machine).has(nameOf([path, version])) || (!takes(path) && here.get(path) === version)
    const lost = missingFrom(after, before).filter((file) => !isForced && !mayLeave(file))
    expect(lost.map(nameOf), 'left the backup, and this machine never gave them up').toEqual([])
    if (!outcome.isClean) return
    const unsaved = missingFrom(after, here).filter(([path]) => takes(path))
    expect(unsaved.map(nameOf), 'exit 0, and the backup lacks these').toEqual([])
    const extra = [...after.keys()].filter((path) => !here.has(path))
    if (!outcome.hasNotices) expect(extra, 'exit 0 with no word of these, which only the backup has').toEqual([])
  }

  /** After a whole restore with exit 0, each file is as one of the backups has it. */
  checkRestore({here, backups, takes}: {here: Files; backups: Files[]; takes(path): boolean}) {
    const paths = new Set(backups.flatMap((backup) => [...backup.keys()]))
    const isBack = (path) => here.has(path) && backups.some((backup) => backup.get(path) === here.get(path))
    expect(
      [...paths].filter((path) => takes(path) && !isBack(path)),
      'exit 0, and these are not back',
    ).toEqual([])
  }
}
