import {join} from 'node:path'
import {isBoundDconfKey, isPassingDconfKey} from '../../../catalogue/preferences.js'
import {ifPresent, lstatIfPresent, readStart} from '../../../system/disk.js'
import {RefreshError} from '../../../system/errors.js'
import {withTilde, xdgFolder} from '../../../system/paths.js'
import {findProgram} from '../../../system/programs.js'
import {shellWord} from '../../../system/shell-words.js'
import {accountId} from '../../../system/sudo.js'
import {withTemporaryFolder} from '../../../system/temporary-folder.js'
import {firstFew} from '../../finding.js'
import type {Runner} from '../../installer.js'
import {keyed, sortedByKey, splitWrites, type Values, type Writes} from '../keyed.js'
import {DAMAGED_SOURCE} from '../kind.js'
import {type Asking, outputOf} from '../program.js'

const SIGNATURE = 'GVariant'

const folderOf = (key: string): string => key.slice(0, key.lastIndexOf('/') + 1)

/** Gives each key by its whole path. */
function parse(text: string): Values {
  const values = new Map<string, string>()
  let folder: string | undefined
  for (const [index, line] of text.split(/\r?\n/).entries()) {
    const sign = line.indexOf('=')
    if (line.startsWith('[') && line.endsWith(']')) folder = line === '[/]' ? '/' : `/${line.slice(1, -1)}/`
    else if (folder && sign > 0) values.set(folder + line.slice(0, sign), line.slice(sign + 1))
    else if (line !== '') throw new RefreshError('NOT_SETTINGS', `line ${index + 1} is not what dconf writes`)
  }
  return values
}

function format(values: Values): string {
  const groups = new Map<string, string>()
  for (const [key, value] of sortedByKey(values)) {
    const folder = folderOf(key)
    const start = groups.get(folder) ?? `[${folder.slice(1, -1) || '/'}]\n`
    groups.set(folder, `${start}${key.slice(folder.length)}=${value}\n`)
  }
  return [...groups.values()].join('\n')
}

/** Outside a session dconf would put its flag file in the home, where looking must leave nothing. */
function withRuntimeFolder<T>(run: (env: Record<string, string>) => Promise<T>): Promise<T> {
  return process.env.XDG_RUNTIME_DIR ? run({}) : withTemporaryFolder((folder) => run({XDG_RUNTIME_DIR: folder}))
}

const databasePath = (): string => join(xdgFolder('XDG_CONFIG_HOME', '.config'), 'dconf/user')
const startOfDatabase = (): string | undefined =>
  ifPresent(() => readStart(databasePath(), SIGNATURE.length))?.toString()

/** Reading goes straight to the database, so it needs no session bus. */
async function read(_file: string, asking: Asking): Promise<string> {
  const dump = await withRuntimeFolder((env) => outputOf('dconf', ['dump', '/'], {env, ...asking}))
  // dconf takes a database that it cannot read for an empty one.
  if (dump.trim() === '' && (startOfDatabase() ?? SIGNATURE) !== SIGNATURE)
    throw new RefreshError(DAMAGED_SOURCE, `${withTilde(databasePath())} is not a database that dconf can read`)
  return format(new Map([...parse(dump)].filter(([key]) => !isPassingDconfKey(key))))
}

/** Writing needs a bus. One of our own is started only if there is no session, whose service would undo the change. */
async function change(args: readonly string[], input: string | undefined, runner: Runner): Promise<void> {
  const {DBUS_SESSION_BUS_ADDRESS, XDG_RUNTIME_DIR = `/run/user/${accountId()}`} = process.env
  const hasSession = DBUS_SESSION_BUS_ADDRESS || lstatIfPresent(join(XDG_RUNTIME_DIR, 'bus'))
  if (hasSession || !findProgram('dbus-run-session')) await outputOf('dconf', args, {input, ...runner})
  else await withRuntimeFolder((env) => outputOf('dbus-run-session', ['--', 'dconf', ...args], {env, input, ...runner}))
}

async function write(file: string, writes: Writes, runner: Runner): Promise<void> {
  const {values, removed} = splitWrites(writes)
  for (const key of removed) await change(['reset', key], undefined, runner)
  if (values.size === 0) return
  // Without -f, one key that an administrator has locked would stop all the others.
  await change(['load', '-f', '/'], format(values), runner)
  const now = parse(await read(file, runner))
  const refused = [...values].flatMap(([key, value]) => (now.get(key) === value || isPassingDconfKey(key) ? [] : key))
  if (refused.length > 0)
    throw new RefreshError('NOT_APPLIED', `dconf did not take ${firstFew(refused)}, which may be locked here`)
}

/** Values are full of single quotes, which read better inside double ones. */
const wordOf = (value: string): string =>
  /^[ -~]+$/.test(value) && !/["$`\\!]/.test(value) ? `"${value}"` : shellWord(value)

export const dconf = keyed({
  name: 'dconf',
  place: 'dconf.txt',
  what: "the desktop's settings in dconf",
  system: 'Linux',
  read,
  database: () => (findProgram('dconf') ? databasePath() : undefined),
  existsWithoutProgram: () => startOfDatabase() === SIGNATURE,
  escape: (path) => path.replace(/['"\\]/g, '\\$&'),
  parse,
  format,
  write,
  adapt: async (key, value) =>
    isBoundDconfKey(key) ? {what: `the dconf key ${key}`, why: 'it describes the old machine'} : value,
  stepOf: folderOf,
  command: (key, value) => `dconf write ${shellWord(key)} ${wordOf(value)}`,
  show: (key, value) => `${key} = ${value}`,
})
