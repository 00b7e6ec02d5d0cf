// No warning of Node's may reach a user, so every test fails on one: from the CLI, its threads and jobs, or the library.
import fs from 'node:fs'
import {expect} from 'vitest'

const WARNING = /^\(node:\d+\) .*Warning.*/m

/** Collects the warnings of all the CLI's processes in one test, even of those that are killed or on a terminal. */
export class NodeWarnings {
  /** For `node`. A job that `watch` starts inherits it. */
  readonly flag: string
  #printed = ''

  constructor(readonly file: string) {
    this.flag = `--redirect-warnings=${file}`
  }

  /** For stderr, where a warning goes if the file cannot be written. */
  lookIn(output: string): void {
    this.#printed += WARNING.exec(output)?.[0] ?? ''
  }

  expectNone(): void {
    const redirected = fs.existsSync(this.file) ? fs.readFileSync(this.file, 'utf8') : ''
    fs.rmSync(this.file, {force: true})
    expect(redirected + this.#printed, 'warnings from Node').toBe('')
  }
}
