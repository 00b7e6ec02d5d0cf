import {findProgram} from '../../src/system/programs.js'
import {fakeProgram} from './programs.js'
import {makeWorld} from './world.js'

export const RESTORE = ['restore', 'refresh.yml']

export function setUp(packages, world = makeWorld()) {
  world.config({apps: {destination: './backup', packages}})
  return {world, old: world.machine('old'), fresh: world.machine('new')}
}

export function printing(world, program, output) {
  world.write({[`output/${program}`]: output})
  fakeProgram(world, program, `exec '${findProgram('cat')}' '${world.path('output', program)}'`)
}

export async function adviceOf(machine, options = {}) {
  const {packages} = (await machine.ok([...RESTORE, '--json'], options)).json().labels[0]
  return Object.fromEntries(packages.map(({manager, commands}) => [manager, commands]))
}
