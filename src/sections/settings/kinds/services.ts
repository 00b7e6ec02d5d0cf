// Which of the user's services start at login. Their unit files and property lists are files, for a mapping to save.

import fs from 'node:fs'
import {join} from 'node:path'
import {namesIn, statIfPresent} from '../../../system/disk.js'
import {ifAble, RefreshError} from '../../../system/errors.js'
import {homeDirectory, xdgFolder} from '../../../system/paths.js'
import {shellWord} from '../../../system/shell-words.js'
import {accountId} from '../../../system/sudo.js'
import {keyed, sortedByKey, type Values} from '../keyed.js'
import {type Asking, outputOf} from '../program.js'
import {fromXml} from './plist.js'

/** `service install` writes these for one machine's paths. */
const OWN_SERVICE = /^computer-refresh[-.]/
const UNIT_NAME = /^\w[\w:.@\\-]*\.(service|socket|timer|path|target|mount|automount|slice)$/
const AGENT_NAME = /^[^-/\p{Cc}][^/\p{Cc}]*$/u

function parse(text: string): Values {
  const lines = text.split(/\r?\n/).filter((line) => line !== '')
  return new Map(
    lines.map((line) => {
      const [, name, state] = /^(.+) (enabled|disabled)$/.exec(line) ?? []
      if (name && state) return [name, state]
      throw new RefreshError('NOT_SETTINGS', `this line is not a service and its state: ${line}`)
    }),
  )
}

const format = (values: Values): string =>
  sortedByKey(values)
    .flatMap(([name, state]) => (OWN_SERVICE.test(name) ? [] : `${name} ${state}\n`))
    .join('')

const SERVICES = {
  name: 'services',
  what: 'the enabled services',
  parse,
  format,
  stepOf: (name: string) => name,
} as const

/** Offline, systemctl reads and writes the links itself, so it needs no session and starts nothing. */
const systemctl = (args: readonly string[], asking: Asking): Promise<string> =>
  outputOf('systemctl', ['--user', ...args], {env: {SYSTEMD_OFFLINE: '1', SYSTEMD_COLORS: '0'}, ...asking})

async function unitFiles(filter: readonly string[], asking: Asking): Promise<string[]> {
  const lines = await systemctl(['list-unit-files', '--no-legend', '--no-pager', '--full', ...filter], asking).catch(
    (error: unknown) => {
      // Newer versions exit with 1, and say nothing, when no unit matches.
      if (error instanceof RefreshError && error.message.endsWith('with exit status 1')) return ''
      throw error
    },
  )
  return lines.split('\n').flatMap((line) => line.split(/\s/)[0] || [])
}

/** The units that the links in a folder of units enable. */
function linkedIn(folder: string): string[] {
  return namesIn(folder)
    .filter((name) => /\.(wants|requires|upholds)$/.test(name))
    .flatMap((wants) => namesIn(join(folder, wants)).filter((unit) => statIfPresent(join(folder, wants, unit))))
}

export const systemdServices = keyed({
  ...SERVICES,
  place: 'services-systemd.txt',
  system: 'Linux',
  async read(_file, asking) {
    // The list has what the system enables for everybody, and lacks instances such as syncthing@sam.service.
    const everybodys = linkedIn('/etc/systemd/user')
    const listed = (await unitFiles(['--state=enabled'], asking)).filter((unit) => !everybodys.includes(unit))
    const own = linkedIn(join(xdgFolder('XDG_CONFIG_HOME', '.config'), 'systemd/user'))
    return format(new Map([...listed, ...own].filter((unit) => UNIT_NAME.test(unit)).map((unit) => [unit, 'enabled'])))
  },
  async write(_file, writes, runner) {
    for (const [unit, state] of writes) await systemctl([state ? 'enable' : 'disable', '--', unit], runner)
  },
  async adapt(unit, state, _file, asking) {
    const what = `the service ${unit}`
    if (!UNIT_NAME.test(unit) || state !== 'enabled') return {what, why: 'that is not an enabled unit of systemd'}
    if (linkedIn('/etc/systemd/user').includes(unit)) return undefined
    const installed = await unitFiles([], asking).catch((): string[] => [])
    const isInstalled = installed.includes(unit) || installed.includes(unit.replace(/@.*\./, '@.'))
    return isInstalled ? state : {what, why: 'its unit is not installed here'}
  },
  command: (unit) => `systemctl --user enable ${shellWord(unit)}`,
})

/** The labels of the agents in the home. A binary property list is taken to be named after its label, as is the custom. */
function ownAgents(): string[] {
  const folder = join(homeDirectory(), 'Library/LaunchAgents')
  return namesIn(folder)
    .filter((name) => /^[^.].*\.plist$/.test(name))
    .map((name) => {
      const text = ifAble(() => fs.readFileSync(join(folder, name), 'utf8')) ?? ''
      const label = /<key>Label<\/key>\s*<string>([^<]+)</.exec(text)?.[1]
      return label ? fromXml(label) : name.replace(/\.plist$/, '')
    })
}

/** Unlike the `gui` domain, this one is there with nobody logged in. The two share what is disabled. */
const userDomain = (): string => `user/${accountId()}`
const verbFor = (state: string | null): string => (state === 'disabled' ? 'disable' : 'enable')

/** launchd starts every agent in the home unless it is disabled, so what is disabled matters as much. */
export const launchdServices = keyed({
  ...SERVICES,
  place: 'services-launchd.txt',
  system: 'macOS',
  async read(_file, asking) {
    const report = await outputOf('launchctl', ['print-disabled', userDomain()], asking)
    const disabled = [...report.matchAll(/^\s*"(.+)" => (?:disabled|true)$/gm)].map(([, label = '']) => label)
    const states = [
      ...ownAgents().map((label) => [label, 'enabled'] as const),
      ...disabled.filter((label) => !label.startsWith('com.apple.')).map((label) => [label, 'disabled'] as const),
    ]
    return format(new Map(states.filter(([label]) => AGENT_NAME.test(label))))
  },
  async write(_file, writes, runner) {
    for (const [label, state] of writes)
      await outputOf('launchctl', [verbFor(state), `${userDomain()}/${label}`], runner)
  },
  async adapt(label, state) {
    const what = `the service ${label}`
    if (!AGENT_NAME.test(label) || label.startsWith('com.apple.')) return {what, why: 'that is no agent of your own'}
    const isPossible = state === 'disabled' || ownAgents().includes(label)
    return isPossible ? state : {what, why: 'its property list is not in ~/Library/LaunchAgents'}
  },
  command: (label, state) => `launchctl ${verbFor(state)} ${shellWord(`${userDomain()}/${label}`)}`,
})
