import type {Prompts} from '../system/notice.js'
import {plainLines} from './terminal.js'

type Inquirer = typeof import('@inquirer/prompts')

/** Asks on stderr, so that stdout holds only the result. Ctrl-C at a prompt interrupts the run. */
export async function ask<T>(
  question: (inquirer: Inquirer, context: {output: NodeJS.WriteStream}) => Promise<T>,
): Promise<T> {
  try {
    return await question(await import('@inquirer/prompts'), {output: process.stderr})
  } catch (error) {
    if (!(error instanceof Error && error.name === 'ExitPromptError')) throw error
    process.emit('SIGINT')
    throw new DOMException('Interrupted', 'AbortError')
  }
}

export function isInteractive(): boolean {
  return Boolean(process.stderr.isTTY && process.stdin.isTTY)
}

/** `beforeAsking` clears the screen of anything that is being redrawn. */
export function terminalPrompts(beforeAsking: () => Promise<void> = async () => {}): Prompts | undefined {
  if (!isInteractive()) return undefined
  const pausing: typeof ask = (question) => beforeAsking().then(() => ask(question))
  return {
    confirm: (question, byDefault) =>
      pausing(({confirm}, context) => confirm({message: plainLines(question), default: byDefault}, context)),
    text: (question) => pausing(({input}, context) => input({message: plainLines(question)}, context)),
    secret: (question) =>
      pausing(({password}, context) => password({message: plainLines(question), mask: '*'}, context)),
  }
}
