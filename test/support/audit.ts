import {expect} from 'vitest'
import {typeCommands} from './programs.js'
import {makeWorld} from './world.js'

export const NOTES = {from: '~/notes', to: 'notes'}
export const CODE = {from: '~/src', to: 'projects', files: {include: ['.env']}}

export function setUp(label = {}, others = {}) {
  const world = makeWorld()
  world.config({main: {destination: '~/Dropbox/backup', mappings: [NOTES], ...label}, ...others})
  return {world, machine: world.machine('old').write({'notes/a.txt': 'a'})}
}

/** Each finding as "kind path-below-home: message". */
export async function findingsOf(machine, args = []) {
  const {findings, safe} = (await machine.exits(3, ['audit', '--json', ...args])).json()
  expect(safe).toBe(false)
  const subjectOf = ({path, label}) => path?.replace(`${machine.root}/`, '') ?? label
  return findings.map((finding) => ({...finding, line: `${finding.kind} ${subjectOf(finding)}: ${finding.message}`}))
}

export const linesOf = (findings) => findings.map(({line}) => line)

export function typeFixes(machine, findings) {
  for (const {fix} of findings) typeCommands(machine, fix)
}
