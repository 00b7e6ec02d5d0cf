import fs from 'node:fs'
import {ifPresent, realPath, statIfPresent} from '../../../system/disk.js'
import {RefreshError, reasonOf} from '../../../system/errors.js'
import {baseName} from '../../../system/paths.js'
import {platform} from '../../../system/platform/platform.js'
import {findProgram} from '../../../system/programs.js'
import {shellWord} from '../../../system/shell-words.js'
import type {Unavailable} from '../../installer.js'
import {keyed} from '../keyed.js'
import {type Asking, outputOf, thisAccount} from '../program.js'

const KEY = 'shell'
const SHELLS_FILE = '/etc/shells'
const NO_LOGIN = /\/(nologin|false)$/

/** From the account, as $SHELL is /bin/sh under cron and stays the old one until the next login. */
async function loginShell(asking: Asking): Promise<string> {
  const account = thisAccount()
  if (!account) return ''
  const [program, ...args] = platform().loginShellCommand?.(account.username) ?? []
  if (program && findProgram(program)) return (await outputOf(program, args, asking)).replace(/^\w+:/, '').trim()
  if (!findProgram('getent')) return account.shell ?? ''
  return (await outputOf('getent', ['passwd', String(account.uid)], asking)).trim().split(':')[6] || '/bin/sh'
}

/** The same shell where this system keeps it. Only one that the system lists, since any other can lock a person out. */
async function adapt(_key: string, saved: string, _file: string, asking: Asking): Promise<string | Unavailable> {
  const name = baseName(saved)
  const listed = (ifPresent(() => fs.readFileSync(SHELLS_FILE, 'utf8')) ?? '')
    .split('\n')
    .map((line) => line.trim())
    .filter((path) => path.startsWith('/') && baseName(path) === name && statIfPresent(path)?.isFile())
  const now = await loginShell(asking)
  const wanted = listed.includes(saved) ? saved : baseName(now) === name ? now : listed[0]
  if (wanted !== undefined) return realPath(wanted) === realPath(now) ? now : wanted
  const unlisted = name && findProgram(name)
  const why = unlisted ? `${SHELLS_FILE} does not list ${unlisted}` : 'it is not installed here'
  return {what: `the login shell ${name}`, why}
}

export const shell = keyed({
  name: 'shell',
  place: 'shell.txt',
  what: 'the login shell',
  async read(_file, asking) {
    const path = await loginShell(asking)
    return path === '' || NO_LOGIN.test(path) ? '' : `${path}\n`
  },
  isUsual: (text) => platform().usualShell.test(text.trim()),
  parse(text) {
    if (!/^\/\P{Cc}+$/u.test(text.trim())) throw new RefreshError('NOT_SETTINGS', 'it is not the path of a shell')
    return new Map([[KEY, text.trim()]])
  },
  format: (values) => `${values.get(KEY)}\n`,
  async write(_file, writes, runner) {
    const path = writes.get(KEY)
    if (!path) throw new RefreshError('NOT_APPLIED', 'this account had no login shell to go back to')
    await runner.run('chsh', ['-s', path]).catch((error: unknown) => {
      if (runner.hasTerminal || runner.signal?.aborted) throw error
      const advice = `It may need your password, so run this in a terminal: chsh -s ${shellWord(path)}`
      throw new RefreshError('NOT_APPLIED', `${reasonOf(error)}. ${advice}`)
    })
  },
  adapt,
  stepOf: () => 'login shell',
  command: (_key, path) => `chsh -s ${shellWord(path)}`,
})
