import type {Runner} from '../../../sections/installer.js'
import {type Attendance, runAttended, runUnderSudo} from '../../../system/attended.js'

/** Where the programs that install and undo are seen. Without one, they run unseen and can ask nothing. */
export type ProgramDisplay = Omit<Attendance, 'signal'>

export function runnerFor(display: ProgramDisplay | undefined, signal: AbortSignal | undefined): Runner {
  const attendance = {hasTerminal: display?.hasTerminal ?? false, onOutput: display?.onOutput, signal}
  return {
    hasTerminal: attendance.hasTerminal,
    signal,
    run: (program, args, options) => runAttended(program, args, options?.env, attendance),
    runAsRoot: (program, args) => runUnderSudo(program, args, attendance),
  }
}
