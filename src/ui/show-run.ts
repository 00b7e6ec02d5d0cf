import type {LabelOutcome, RunOptions} from '../operations/shared/run.js'
import {type ProgressDisplay, plainDisplay} from './progress.js'
import {terminalPrompts} from './prompts.js'

async function progressDisplay(): Promise<ProgressDisplay> {
  if (!process.stderr.isTTY || process.env.TERM === 'dumb') return plainDisplay()
  return new (await import('./task-list.js')).TaskList()
}

/** Runs an operation with its progress on stderr, and with prompts if someone is there to answer. */
export async function showRun<Result extends {labels: readonly LabelOutcome[]}>(
  show: 'nothing' | 'while-running' | 'and-keep',
  operation: (options: Pick<RunOptions, 'onProgress' | 'prompts'>, pause: () => Promise<void>) => Promise<Result>,
): Promise<Result> {
  const display =
    show === 'nothing' || (show === 'while-running' && !process.stderr.isTTY) ? undefined : await progressDisplay()
  try {
    const pause = async (): Promise<void> => display?.pause()
    const result = await operation({onProgress: display?.onProgress, prompts: terminalPrompts(pause)}, pause)
    if (show === 'and-keep') await display?.finish(result.labels)
    return result
  } finally {
    await display?.pause()
  }
}
