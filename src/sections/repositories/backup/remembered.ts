// Starting git several times for each repository is most of a backup that has little to do. So what git said is kept
// in local state, with the stamps of all that it read to say so, and stands for as long as none of those has changed.
import fs, {type Stats} from 'node:fs'
import {writeAtomically} from '../../../system/atomic-write.js'
import {lstatIfPresent, namesIn, removeTree, statIfPresent} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import {keepsFolderTimes} from '../../../system/folder-times.js'
import {findProgram} from '../../../system/programs.js'
import {combineStamps, NO_STAMP, stampOf, wasSettledBy} from '../../../system/stamp.js'
import {stateKey, statePath} from '../../../system/state.js'
import type {Collector} from '../../source.js'
import type {Inputs} from '../git/inputs.js'

/** To be raised when an answer gets another shape or meaning. */
const VERSION = 1
const FORGOTTEN_AFTER_MS = 90 * 86_400_000

interface Remembered<Answer> {
  question: string
  inputs: Inputs
  stamp: number
  answer: Answer
}

/** NO_STAMP if any of them cannot be looked at, or fails the test. */
function stampOfAll(
  directory: string,
  {inWorkTree, others}: Inputs,
  test?: (stats: Stats, path: string) => boolean,
): number {
  let all = 1
  const add = (path: string, stats: Stats | undefined): boolean => {
    all = combineStamps(all, stats ? stampOf(stats) : NO_STAMP)
    return !stats || !test || test(stats, path)
  }
  const isWhole = ifAble(
    () =>
      inWorkTree.every((path) => add(`${directory}/${path}`, lstatIfPresent(`${directory}/${path}`))) &&
      others.every((path) => add(path, statIfPresent(path))),
  )
  return isWhole ? all : NO_STAMP
}

/** What git has said of each repository, for one walk. */
export class GitMemory {
  readonly #folder = statePath('cache', 'repositories')
  readonly #surroundings: string
  #isSwept = false

  constructor(private readonly use: Collector['memory']) {
    const variables = Object.entries(process.env).filter(([name]) => /^(GIT_|HOME$|XDG_CONFIG_HOME$)/.test(name))
    const program = ifAble(() => stampOf(fs.statSync(findProgram('git') as string)))
    this.#surroundings = JSON.stringify([VERSION, program, variables.sort()])
  }

  /** `terms` is all else that the answer depends on. The answer must survive JSON, and with no inputs it is not kept. */
  async answer<Answer>(
    directory: string,
    terms: unknown,
    ask: () => Promise<{answer: Answer; inputs?(): Promise<Inputs>}>,
  ): Promise<Answer> {
    const file = `${this.#folder}/${stateKey(directory)}`
    const question = stateKey(this.#surroundings, JSON.stringify(terms))
    const known = this.use?.reads
      ? ifAble((): Remembered<Answer> => JSON.parse(fs.readFileSync(file, 'utf8')))
      : undefined
    if (known?.question === question && known.stamp === stampOfAll(directory, known.inputs)) return known.answer

    const began = Date.now()
    const {answer, ...asked} = await ask()
    const inputs = this.use?.writes ? await asked.inputs?.().catch(() => undefined) : undefined
    // The stamps are taken after git has looked, so they count only if they are older than that.
    const isSound = (stats: Stats, path: string): boolean =>
      wasSettledBy(stats, began) && (!stats.isDirectory() || keepsFolderTimes(path, stats))
    const stamp = inputs ? stampOfAll(directory, inputs, isSound) : NO_STAMP
    if (inputs && stamp !== NO_STAMP) ifAble(() => this.#keep(file, {question, inputs, stamp, answer}))
    return answer
  }

  #keep(file: string, remembered: Remembered<unknown>): void {
    for (const name of this.#isSwept ? [] : namesIn(this.#folder)) {
      const written = lstatIfPresent(`${this.#folder}/${name}`)?.mtimeMs ?? 0
      if (written < Date.now() - FORGOTTEN_AFTER_MS) removeTree(`${this.#folder}/${name}`)
    }
    this.#isSwept = true
    writeAtomically(file, JSON.stringify(remembered), {durable: false})
  }
}
