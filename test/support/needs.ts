import {spawnSync} from 'node:child_process'
import {findProgram} from '../../src/system/programs.js'

export const isRoot = process.getuid?.() === 0

/** Skips the test, with the reason, unless these programs are installed. In CI their absence is a failure. */
export function needsPrograms(context, ...programs) {
  const missing = programs.filter((program) => !findProgram(program)).join(', ')
  if (!missing) return
  if (process.env.CI) throw new Error(`CI must install: ${missing}`)
  context.skip(`needs ${missing}`)
}

export function needsRoot(context) {
  if (!isRoot) context.skip('needs root, to mount a file system')
}

/** Runs a program that must succeed, and gives its output. */
export function exec(program, args, options = {}) {
  const result = spawnSync(program, args, {encoding: 'utf8', maxBuffer: 1 << 28, ...options})
  if (result.status !== 0)
    throw new Error(`${program} ${args.join(' ')}: ${result.error ?? result.stderr + result.stdout}`)
  return result.stdout
}

/** For tests of what cannot be read or written: root obeys permissions only under setpriv. */
export function needsPermissions(context) {
  if (isRoot) needsPrograms(context, 'setpriv')
}
