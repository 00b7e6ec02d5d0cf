import {expect} from 'vitest'
import {typeCommands} from './programs.js'
import {makeWorld} from './world.js'

export const NOTES = {from: '~/notes', to: 'notes'}
export const CODE = {from: '~/src', to: 'projects', files: {include: ['.env']}}

/** What Dropbox keeps at the top of a folder that it syncs. */
export const synced = (folder) => ({[`${folder}/.dropbox`]: '{}', [`${folder}/.dropbox.cache/`]: {}})

export const VAULT = {type: 'folder', path: '~/Dropbox/vault', encrypt: true}

export function setUp(label = {}, others = {}) {
  const world = makeWorld()
  world.env.COMPUTER_REFRESH_PASSPHRASE = 'a made-up test passphrase'
  world.config({main: {destination: '~/Dropbox/backup', mappings: [NOTES], ...label}, ...others})
  return {world, machine: world.machine('old').write({'notes/a.txt': 'a', ...synced('Dropbox')})}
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

/** The number of files with each fate. */
export async function accountOf(machine) {
  const {account} = (await machine.run(['audit', '--json'])).json()
  return Object.fromEntries(
    Object.entries<{files: number}>(account).flatMap(([fate, {files}]) => (files ? [[fate, files]] : [])),
  )
}
