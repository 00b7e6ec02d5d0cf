import {RefreshError} from '../errors.js'
import {findProgram, type RunResult, runProgram} from '../programs.js'

/** What a service runs. */
export interface Launch {
  configFile: string
  command: string[]
  environment: Record<string, string>
}

export interface ServiceState {
  running: boolean
  /** In the manager's own words. */
  state: string
  pid?: number
}

/** One service, as systemd or launchd knows it. */
export interface Service {
  manager: 'systemd' | 'launchd'
  name: string
  file: string
  /** The command that shows its log. */
  logCommand: string
  text(launch: Launch): string
  /** Starts it from its file, in place of a running one, and again at each login. */
  start(): Promise<void>
  /** Leaves it neither running nor due to start. */
  stop(): Promise<void>
  state(): Promise<ServiceState>
}

const BY_OTHER_MEANS = 'Or start this at login by other means: computer-refresh watch CONFIG'

/** Runs `systemctl` or `launchctl`, and throws unless it ends with one of the `accepted` statuses. */
export async function control(program: string, args: string[], accepted: readonly number[] = [0]): Promise<RunResult> {
  const path = findProgram(program)
  if (!path) {
    throw new RefreshError('NO_SERVICE_MANAGER', `\`${program}\` was not found, and a service needs it.`, [
      'Check that it is on your PATH.',
      BY_OTHER_MEANS,
    ])
  }
  const result = await runProgram(path, args, {timeoutMs: 60_000, forAccount: true})
  if (result.status !== null && accepted.includes(result.status)) return result
  const why = result.timedOut ? 'it did not answer' : result.stderr.trim().split('\n')[0] || `status ${result.status}`
  throw new RefreshError('SERVICE_MANAGER', `\`${program} ${args.join(' ')}\` failed: ${why}`, [
    'Run this as yourself in a login session, not under sudo or su, or in a container.',
    BY_OTHER_MEANS,
  ])
}
