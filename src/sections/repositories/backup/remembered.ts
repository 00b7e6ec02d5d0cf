// Starting git several times for each repository is most of a backup that has little to do. So what git said is kept
// in local state, with the stamps of all that it read to say so, and stands for as long as none of those has changed.
import fs, {type Stats} from 'node:fs'
import {lstatIfPresent, statIfPresent} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import {keepsFolderTimes} from '../../../system/folder-times.js'
import {type Memory, recollect, remember} from '../../../system/memory.js'
import {findProgram} from '../../../system/programs.js'
import {combineStamps, NO_STAMP, stampOf, wasSettledBy} from '../../../system/stamp.js'
import {stateKey} from '../../../system/state.js'
import type {Inputs} from '../git/inputs.js'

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
  readonly #surroundings: string

  constructor(private readonly memory: Memory | undefined) {
    const variables = Object.entries(process.env).filter(([name]) => /^(GIT_|HOME$|XDG_CONFIG_HOME$)/.test(name))
    const program = ifAble(() => stampOf(fs.statSync(findProgram('git') as string)))
    this.#surroundings = JSON.stringify([program, variables.sort()])
  }

  /** `terms` is all else that the answer depends on. The answer must survive JSON, and with no inputs it is not kept. */
  async answer<Answer>(
    directory: string,
    terms: unknown,
    ask: () => Promise<{answer: Answer; inputs?(): Promise<Inputs>}>,
  ): Promise<Answer> {
    const {memory} = this
    const question = stateKey(this.#surroundings, JSON.stringify(terms))
    const known = memory && recollect<Remembered<Answer>>(memory, directory)
    if (known?.question === question && known.stamp === stampOfAll(directory, known.inputs)) return known.answer

    const began = Date.now()
    const {answer, ...asked} = await ask()
    const inputs = memory?.writes ? await asked.inputs?.().catch(() => undefined) : undefined
    // The stamps are taken after git has looked, so they count only if they are older than that.
    const isSound = (stats: Stats, path: string): boolean =>
      wasSettledBy(stats, began) && (!stats.isDirectory() || keepsFolderTimes(path, stats))
    const stamp = inputs ? stampOfAll(directory, inputs, isSound) : NO_STAMP
    if (memory && stamp !== NO_STAMP) remember(memory, directory, {question, inputs, stamp, answer})
    return answer
  }
}
