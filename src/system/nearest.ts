// The name or path that exists and is most like one that does not.
import {basename, dirname, resolve} from 'node:path'
import {distance} from 'fastest-levenshtein'
import {isThere, namesIfAble} from './disk.js'
import {foldName} from './names.js'
import {childPath, expandHome, withTilde} from './paths.js'
import {causeOf, mended, remarksOn} from './slips.js'

const bare = (name: string): string => foldName(/^[\w.-]*$/.test(name) ? name : mended(name).text)
const sortedLetters = (word: string): string => [...word].sort().join('')

/** In slips of the finger, or Infinity for another name altogether. */
function gapBetween(word: string, name: string): number {
  // YAML ends a value at " #", and inside brackets at a comma. An editor may add .txt.
  if (name.startsWith(word) && /^( #|,|\.\w+$)/.test(name.slice(word.length))) return 1.5
  const most = word.length > 7 ? 2 : word.length > 2 ? 1 : 0
  if (Math.abs(word.length - name.length) > most) return Infinity
  const gap = distance(word, name)
  if (gap <= most) return gap
  return gap === 2 && most > 0 && sortedLetters(word) === sortedLetters(name) ? 1 : Infinity
}

export function nearestName(typed: string, names: Iterable<string>): string | undefined {
  const word = bare(typed)
  let best: {name?: string; gap: number} = {gap: Infinity}
  for (const name of names) {
    // Among very many names, most are told apart by their length alone.
    if (Math.abs(name.length - word.length) > 4 && !name.startsWith(typed)) continue
    const gap = gapBetween(word, bare(name))
    if (gap < best.gap) best = {name, gap}
  }
  return best.name
}

/** The start of an absolute path that is there, even as a link to nothing. */
export function existingPartOf(path: string): string {
  return dirname(path) === path || isThere(path) ? path : existingPartOf(dirname(path))
}

/** For an absolute path, with each name on the way put right. */
export function nearestPath(path: string): string | undefined {
  if (isThere(path)) return path
  const parent = dirname(path) === path ? undefined : nearestPath(dirname(path))
  if (parent === undefined) return undefined
  const name = nearestName(basename(path), namesIfAble(parent))
  return name === undefined ? undefined : childPath(parent, name)
}

/** A difference that the eye would miss, in brackets after a space; otherwise ''. */
export function hiddenDifference(typed: string, real: string): string {
  if (typed.normalize() === real.normalize()) return ' (its accents have the other Unicode spelling)'
  if (foldName(typed) === foldName(real)) return ' (upper and lower case differ)'
  const {slips} = mended(real)
  return slips.length > 0 && mended(typed).slips.length === 0 ? ` (its name has ${causeOf(slips)})` : ''
}

/** What to tell of a path that was typed and is not there. `path` is the absolute one that it was taken for. */
export function adviceOnPath(typed: string, path = resolve(typed)): string[] {
  const {text, slips} = mended(typed)
  const meant = slips.length > 0 ? resolve(expandHome(text)) : path
  const near = nearestPath(meant) ?? nearestPath(path)
  const list = /,./.test(text) && !near ? ['It is read as one name. Put spaces between names, and no commas.'] : []
  const nearest =
    near && near !== path ? [`The nearest that exists is ${withTilde(near)}${hiddenDifference(path, near)}.`] : []
  return [...remarksOn(typed), ...list, ...nearest]
}
