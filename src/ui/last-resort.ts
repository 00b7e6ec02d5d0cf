// Failures that no command can catch. Left to Node, each would print the line that threw, which is the whole bundle.
import fs from 'node:fs'
import {errorCode, ifAble, reasonOf, toFailure} from '../system/errors.js'
import {plain} from './terminal.js'

function printAtOnce(message: string): void {
  // With stderr gone too, the exit code is all that is left.
  ifAble(() => fs.writeSync(process.stderr.fd, `error: ${plain(message)}\n`))
}

let outputFailed = false

/** The command goes on: a log that cannot be written must not cut a backup short. */
function onOutputError(error: Error): void {
  // A reader that stops early, as `head` does, is no failure.
  if (errorCode(error) === 'EPIPE' || outputFailed) return
  outputFailed = true
  process.once('exit', (code) => {
    // A command that waits for its output, as `key export` does, has failed with this cause already.
    if (code !== 1 || process.argv.includes('--json'))
      printAtOnce(`The output could not be written: ${reasonOf(error)}.`)
    process.exitCode = 1
  })
}

function onUncaught(error: unknown): void {
  printAtOnce(`Stopped unexpectedly: ${toFailure(error).message}`)
  process.exit(1)
}

export function catchStrayErrors(): void {
  // oclif listens to stdout from the moment it is loaded, and throws what it hears.
  process.stdout.removeAllListeners('error').on('error', onOutputError)
  process.stderr.off('error', onOutputError).on('error', onOutputError)
  if (process.listenerCount('uncaughtException') === 0) process.on('uncaughtException', onUncaught)
}
