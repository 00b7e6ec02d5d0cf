import fs from 'node:fs'
import {join} from 'node:path'
import {namesIn, removeTree} from './disk.js'
import {isPidInUse} from './processes.js'
import {makeStateDirectory} from './state.js'

/** A private folder in local state for one run's temporary files, made on first use. */
export class Scratch {
  #directory: string | undefined
  #count = 0

  /** A path that nothing uses yet. */
  newPath(): string {
    if (this.#directory === undefined) {
      const parent = makeStateDirectory('scratch')
      for (const name of namesIn(parent)) if (!isPidInUse(Number.parseInt(name, 10))) removeTree(join(parent, name))
      this.#directory = fs.mkdtempSync(join(parent, `${process.pid}-`))
    }
    return join(this.#directory, String(this.#count++))
  }

  remove(): void {
    if (this.#directory !== undefined) removeTree(this.#directory)
    this.#directory = undefined
  }
}
