import fs from 'node:fs'
import {findProgram} from '../../src/system/programs.js'
import {exec} from './needs.js'
import {BLANK_ACCOUNT} from './stand-ins/stand-ins.js'
import {binPath} from './world.js'

/**
 * Gives the world's machines, from now on, a PATH that holds only these real programs, so that a test sees the same
 * package managers everywhere.
 */
export function limitPrograms(world, ...programs) {
  world.write({'programs/': {}})
  for (const program of programs) fs.symlinkSync(findProgram(program), world.path('programs', program))
  world.env.PATH = `${world.path('programs')}:${BLANK_ACCOUNT}`
}

/** Puts a shell script on that PATH, in place of a program. */
export function fakeProgram(world, name, script) {
  world.write({[`programs/${name}`]: {content: `#!/bin/sh\n${script}\n`, mode: 0o755}})
}

/** Runs lines as a person would type them, with `computer-refresh` on the PATH. Throws if one fails. */
export function typeCommands(machine, script, env = {}) {
  const folder = machine.world.path('installed')
  const launcher = `#!/bin/sh\nexec '${process.execPath}' '${binPath}' "$@"\n`
  machine.world.write({'installed/computer-refresh': {content: launcher, mode: 0o755}})
  const options = {cwd: machine.world.root, env: {...machine.env, ...env, PATH: `${folder}:${machine.env.PATH}`}}
  return exec('/bin/sh', ['-ec', script], options)
}
