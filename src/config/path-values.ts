// As values.ts, for paths, globs and regular expressions.
import {isAbsolute, posix, resolve} from 'node:path'
import {childPath, homeDirectory, isSafeRelativePath} from '../system/paths.js'
import {BadValue} from './values.js'

export const HOME_PREFIX = /^(?:~|\$HOME|\$\{HOME\})(?:\/+|$)/
const LEADING_VARIABLE = /^\$(?:\{|\(|[a-z_])/i

function refuseVariable(text: string): void {
  if (!LEADING_VARIABLE.test(text)) return
  throw new BadValue(
    'starts with a variable, and only ~, $HOME and ${HOME} expand',
    'Write the path out. For a name that really starts with $, put ./ before it.',
  )
}

/** A path on this machine. It stays relative if it was, for `resolve` to start it at the YAML file's folder. */
export function parseLocalPath(text: string): string {
  if (HOME_PREFIX.test(text)) return resolve(childPath(homeDirectory(), text.replace(HOME_PREFIX, '')))
  refuseVariable(text)
  if (!text.startsWith('~')) return text
  throw new BadValue(
    'starts with ~ but not with ~/',
    'Write ~/ for your home directory. For a name that really starts with ~, put ./ before it.',
  )
}

export function parseDestinationPath(text: string): string {
  if (/^(null|undefined)$/i.test(text)) throw new BadValue('has no value', 'Give a path, such as ~/Dropbox/refresh.')
  if (!/^[\w-]{2,}:/.test(text)) return parseLocalPath(text)
  throw new BadValue(
    'looks like a remote address, but would be a folder on this machine',
    "Write {type: b2, bucket: ...} or {type: rclone, remote: 'name:path'}. For a folder, put ./ before it.",
  )
}

/** '' for the root itself. */
function pathInside(text: string, root: string): string {
  const normal = posix.normalize(text).replace(/\/$/, '')
  if (normal === '.' && !HOME_PREFIX.test(text)) return ''
  if (HOME_PREFIX.test(text) || !isSafeRelativePath(normal)) {
    throw new BadValue(`must stay inside ${root}`, `Write it relative to ${root}, with no leading ~, / or ..`)
  }
  refuseVariable(text)
  return normal
}

export function parseStoredPath(text: string): string {
  return pathInside(text, 'the destination')
}

export function parsePrefix(text: string): string {
  return pathInside(text.replace(/^\/+/, ''), 'the bucket')
}

export function parseChildPath(text: string): string {
  const path = pathInside(text, 'its folder')
  if (path === '') throw new BadValue('names the folder itself', 'Name something in it; the default is all of it.')
  return path
}

export function parseRulePath(text: string): string {
  return HOME_PREFIX.test(text) || isAbsolute(text) ? resolve(parseLocalPath(text)) : parseChildPath(text)
}

export function parsePattern(text: string): string {
  if (text.startsWith('!')) {
    throw new BadValue('starts with !, which does not make an exception here', 'Put what to leave out under exclude.')
  }
  if (!HOME_PREFIX.test(text) && !/(^|[{,])\/|(^|[/{,])\.\.([/},]|$)/.test(text)) return text.replace(/^\.\//, '')
  throw new BadValue('must stay inside its folder', 'Write it relative to from, with no leading ~ or / and no ..')
}

export function parseGlob(text: string): string {
  if (!text.startsWith('!')) return text
  throw new BadValue(
    'starts with !, which does not make an exception here',
    "Use rules: [{glob: ..., action: include}], which come before exclude. For a name that starts with !, write '\\!'.",
  )
}

/** A glob on the base name. */
export function parseNameGlob(text: string): string {
  const name = parseGlob(text).replace(/^\*\*\/|\/$/g, '')
  if (name !== '' && !name.includes('/')) return name
  throw new BadValue('is matched on the name alone, so it cannot hold a /', 'For a path, use a glob under rules.')
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
}

/** As regex syntax, `$HOME` and `^~/` could match no absolute path, so they are free to mean the home directory. */
export function expandHomeInRegex(regex: string): string {
  const home = escapeRegex(homeDirectory().replace(/\/$/, ''))
  return regex.replace(/\\.|\$HOME\b|\$\{HOME\}|(?<=^\^)~(?=\/)/g, (found) => (found[0] === '\\' ? found : home))
}

/** Why this is not an RE2 expression, if it is not. */
export async function regexFault(regex: string): Promise<string | undefined> {
  const {RE2JS} = await import('re2js')
  try {
    RE2JS.compile(regex)
    return undefined
  } catch (error) {
    return (error as Error).message.replace(/^error parsing regexp: /, '').slice(0, 200)
  }
}
