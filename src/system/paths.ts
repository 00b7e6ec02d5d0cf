import {homedir} from 'node:os'
import {isAbsolute, join, resolve, sep} from 'node:path'

let home = {given: '', resolved: ''}

/** Asked for each file, and so resolved only when it has changed. */
export function homeDirectory(): string {
  const given = process.env.HOME || homedir()
  if (given !== home.given || !isAbsolute(given)) home = {given, resolved: resolve(given)}
  return home.resolved
}

/** The folder that an XDG variable names, or else the usual one in the home. A relative path does not count. */
export function xdgFolder(variable: string, usual: string): string {
  const chosen = process.env[variable]
  return chosen && isAbsolute(chosen) ? chosen : join(homeDirectory(), usual)
}

/** What is left of `path` below `root`: '' for the root itself, undefined for a path elsewhere. '' holds all. */
export function pathBelow(root: string, path: string): string | undefined {
  if (root === '') return path
  if (!path.startsWith(root)) return undefined
  if (path.length === root.length || root.endsWith(sep)) return path.slice(root.length)
  const next = path[root.length]
  return next === '/' || next === sep ? path.slice(root.length + 1) : undefined
}

export function isWithin(root: string, path: string): boolean {
  return pathBelow(root, path) !== undefined
}

/** Whether either path is, or is inside, the other. */
export const overlap = (a: string, b: string): boolean => isWithin(a, b) || isWithin(b, a)

/** Joins parts that are already normal; either may be ''. Far cheaper than `path.join`, which matters per file. */
export function childPath(parent: string, child: string): string {
  if (parent === '' || child === '') return parent + child
  return parent === '/' ? `/${child}` : `${parent}/${child}`
}

/** The parent of a relative path; '' at the top. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')))
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1)
}

/** The folders that lead to a relative path, outermost first. */
export function ancestorsOf(path: string): string[] {
  const ancestors: string[] = []
  for (let cut = path.indexOf('/'); cut > 0; cut = path.indexOf('/', cut + 1)) ancestors.push(path.slice(0, cut))
  return ancestors
}

/** `~/Notes` for a path in the home directory; any other path as it is. */
export function withTilde(path: string, home: string = homeDirectory()): string {
  const below = pathBelow(home, path)
  return below === undefined ? path : childPath('~', below)
}

export function withoutTilde(path: string, home: string = homeDirectory()): string {
  const below = pathBelow('~', path)
  return below === undefined ? path : childPath(home, below)
}

/** A typed path as a shell would have passed it on, had its `~` or `$HOME` not been in quotes. */
export function expandHome(typed: string): string {
  return withoutTilde(typed.replace(/^\$(HOME|\{HOME\})(?=\/|$)/, '~'))
}

/** Whether joining this to a root can never name anything outside it. */
export function isSafeRelativePath(path: string): boolean {
  if (path.includes('\0') || /(?:^|\/)\.{0,2}(?:\/|$)/.test(path)) return false
  return process.platform !== 'win32' || !/[\\:]/.test(path)
}
