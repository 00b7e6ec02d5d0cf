// Why a name selects nothing. Each reading of it is tried against what exists before it is offered.
import {extname} from 'node:path'
import type {NameKey, TypedName} from '../../../config/types.js'
import {flowText} from '../../../config/yaml-text.js'
import {fixedFolderOf} from '../../../mappings/patterns.js'
import {type Child, childrenIfAble, isThere} from '../../../system/disk.js'
import {hiddenDifference, nearestName, nearestPath} from '../../../system/nearest.js'
import {childPath, pathBelow, withTilde} from '../../../system/paths.js'
import {
  BULLET,
  causeOf,
  isOneOf,
  mended,
  mendedRegex,
  SPACE_IN_BRACES,
  withoutSpacesInBraces,
} from '../../../system/slips.js'
import type {WalkItem} from '../../../walker/rule.js'
import {itemAt} from '../../../walker/traverse.js'
import {type Alternative, mayBeMeantBy} from './alternatives.js'
import {isPattern, namesAPath, parsed, placeOf, testOf} from './meaning.js'

/** Where a name was looked for: a `from`, or the YAML file's folder, and what a walk met there. */
export interface Ground {
  from: string
  items(): readonly WalkItem[]
}

export interface Diagnosis {
  /** Continues "... matches nothing: ". */
  cause?: string
  fix: string
}

type Name = Pick<TypedName, 'key' | 'text'>

/** Another way to take what was typed. */
interface Reading {
  cause: string
  values: string[]
  /** If it belongs under another key. */
  key?: NameKey
  /** Worth saying even if it selects nothing either. */
  isEvident?: boolean
}

const MOST_LOOKED_AT = 20_000
const WILDCARD = /[*?[{]/
const ONE_VALUE_KEYS = ['from', 'listings', 'glob', 'path', 'contains']
const PATH_GLOB_KEYS = ['exclude', 'glob', 'pattern', 'filter']

/** The top levels of a folder, for a pattern, whose walk meets only what it matches. */
function lookAround(from: string, start: string): Ground {
  const typeOf = (child: Child): WalkItem['type'] => (child.isDirectory() ? 'directory' : 'file')
  const childrenOf = (folder: string): WalkItem[] =>
    childrenIfAble(childPath(from, folder)).map((child) => itemAt(from, childPath(folder, child.name), typeOf(child)))
  let items = childrenOf(start)
  for (let at = 0; at < items.length && items.length < MOST_LOOKED_AT; at++) {
    const {type, relativePath} = items[at] as WalkItem
    if (type === 'directory') items = items.concat(childrenOf(relativePath))
  }
  return {from, items: () => items}
}

function groundsFor(key: NameKey, text: string, grounds: readonly Ground[]): readonly Ground[] {
  if (!isPattern(key)) return grounds
  return grounds.map(({from}) => {
    const start = nearestPath(childPath(from, fixedFolderOf(parsed(key, text) ?? '')))
    return lookAround(from, (start && pathBelow(from, start)) ?? '')
  })
}

async function selectsSomething(key: NameKey, text: string, grounds: readonly Ground[]): Promise<boolean> {
  for (const {from, items} of groundsFor(key, text, grounds)) {
    const place = placeOf(key, text, from)
    if (place !== undefined && isThere(place)) return true
    const test = namesAPath(key) ? undefined : await testOf(key, text, from)
    if (test && items().some(test)) return true
  }
  return false
}

function listReadings(typed: string): Reading[] {
  const {text, slips} = mended(typed)
  const also = slips.filter((slip) => isOneOf(slip, 'curlyQuotes', 'fullWidth', 'bullet', 'specialSpace'))
  const reading = (parts: string[], cause: string, isEvident: boolean): Reading[] => {
    const values = parts.map((part) => mended(part.trim().replace(/^-\s*/, '')).text).filter(Boolean)
    const causes = also.length > 0 ? `${cause}, and it has ${causeOf(also)}` : cause
    return values.length > 1 ? [{cause: causes, values, isEvident}] : []
  }
  const inner = text.replace(/^\[(.*)\]$/s, '$1')
  const bulleted = typed.split(new RegExp(`(?:^|\\s)(?:${BULLET}\\s|-)`))
  const words = inner.split(/\s+/)
  const onlyOne = 'it is one name, not a list'
  return [
    ...reading(inner.split(/[,;](?![^{]*\}|[^[]*\])/), `${onlyOne}, since commas need [brackets] around them`, true),
    ...reading(inner.split('|'), `${onlyOne}, since | does not mean "or" here`, false),
    ...(bulleted[0] === ''
      ? reading(bulleted, `${onlyOne}, since an item starts with a plain dash and a space`, true)
      : []),
    ...reading(inner.split('\n'), `${onlyOne}, since its lines have no dashes`, true),
    ...reading(
      words,
      `${onlyOne}, since neither a space nor a new line without a dash starts an item`,
      words.every((word) => /[.*/]/.test(word)),
    ),
  ]
}

/** The habits of a shell, of git and of other backup tools. */
function habitReadings(key: NameKey, text: string): Reading[] {
  const readings: Reading[] = []
  const offer = (applies: boolean, cause: string, value: string, more: Partial<Reading> = {}): void => {
    if (applies) readings.push({cause, values: [value], ...more})
  }
  const takesPathGlobs = PATH_GLOB_KEYS.includes(key)
  offer(/^[-[]/.test(text), 'its dash or brackets are read as part of the name', text.replace(/^-\s*|^\[|\]$/g, ''))
  offer(/\S#/.test(text), 'a comment needs a space before its #', text.replace(/#.*/, ''))
  offer(key === 'files' && WILDCARD.test(text), '`files` takes names, and globs go under `pattern`', text, {
    key: 'pattern',
    isEvident: true,
  })
  offer(withoutSpacesInBraces(text) !== text, SPACE_IN_BRACES, withoutSpacesInBraces(text))
  offer(
    /\[\w\w+(, ?\w+)+\]/.test(text),
    'alternatives go in {braces}',
    withoutSpacesInBraces(text.replace(/(?<=.)\[([\w, ]+)\]/g, '{$1}')),
  )
  offer(/\{[^,]*\}/.test(text), 'braces need a comma between them', text.replace(/\{([^,}]*)\}/g, '$1'))
  offer(isPattern(key) && text.endsWith('/'), 'a pattern has no / at its end', text.replace(/\/+$/, ''))
  offer(/^\.\/./.test(text) && !isPattern(key), './ ties it to the top of `from`', text.slice(2))
  const anyDepth = `**/${text.replace(/^(\*?\/)+/, '')}`
  offer(
    takesPathGlobs && !/^(\*\*|~|\$)/.test(text),
    'it starts at the top of `from`, and only ** crosses folders',
    anyDepth,
  )
  offer(/^\.\w+$/.test(text) && (takesPathGlobs || key.includes('.')), 'it must match the whole name', `*${text}`)
  offer(key.startsWith('files.'), 'it names a folder', text, {key: key.replace('files', 'directories') as NameKey})
  offer(key.startsWith('directories.'), 'it names a file', text, {key: key.replace('directories', 'files') as NameKey})
  offer(key === 'path' && WILDCARD.test(text), '`path` takes no wildcards', text, {key: 'glob', isEvident: true})
  offer(key === 'glob' && /\\\.|\.\*|^\^|\$$/.test(text), 'it is a regular expression', text, {key: 'regex'})
  return readings
}

function readingsOf({key, text: typed}: Name): Reading[] {
  const isRegex = key.endsWith('regex')
  const {text, slips} = isRegex ? mendedRegex(typed) : mended(typed)
  const isEvident = slips.some(({isGlaring}) => isGlaring)
  const plain = slips.length > 0 ? [{cause: `it has ${causeOf(slips)}`, values: [text], isEvident}] : []
  if (isRegex) return plain
  const habits = habitReadings(key, text).map((reading) => ({
    ...reading,
    cause: [...plain.map(({cause}) => cause), reading.cause].join('; '),
  }))
  const lists = listReadings(typed)
  // Quotes around each item of a list look like quotes around the whole.
  return lists[0]?.isEvident ? [...lists, ...plain, ...habits] : [...plain, ...habits, ...lists]
}

function adviceOn({key}: Name, {cause, values, key: other}: Reading): Diagnosis {
  const written = values.map((value) => flowText(value)).join(', ')
  if (other) return {cause, fix: `Move it to \`${other}\`, as: ${written}`}
  if (values.length === 1) return {cause, fix: `Write it as: ${written}`}
  if (ONE_VALUE_KEYS.includes(key))
    return {
      cause: 'it holds several values, and can take only one',
      fix: `Give each of these an entry of its own: ${written}`,
    }
  return {cause, fix: `Make each an item of the list, as in: [${written}]`}
}

function nearestItem(text: string, items: readonly WalkItem[]): {path: string; difference: string} | undefined {
  const last = text.split('/').findLast((part) => /[^*]/.test(part)) ?? ''
  const isExtension = /^\*\.\w+$/.test(last)
  const word = isExtension ? last.slice(2) : last.replace(/[*\\]/g, '')
  const byName = new Map<string, WalkItem>()
  for (const item of items) {
    const name = isExtension ? extname(item.name).slice(1) : item.name
    if (Math.abs(name.length - word.length) <= 4 && !byName.has(name)) byName.set(name, item)
  }
  const name = nearestName(word, byName.keys())
  if (!name) return undefined
  return {path: (byName.get(name) as WalkItem).path, difference: name === word ? '' : hiddenDifference(word, name)}
}

function nearestTo({key, text}: Name, grounds: readonly Ground[]): Diagnosis | undefined {
  for (const {from, items} of groundsFor(key, text, grounds)) {
    const place = placeOf(key, text, from)
    const path = place && nearestPath(place)
    const near = path ? {path, difference: hiddenDifference(place, path)} : nearestItem(text, items())
    if (near) return {fix: `The nearest that exists is ${withTilde(near.path)}${near.difference}.`}
  }
  return undefined
}

/** Undefined unless nearly the same word would select something that the whole glob passes over. */
export async function diagnoseAlternative(
  name: Alternative,
  grounds: readonly Ground[],
): Promise<Diagnosis | undefined> {
  const {key, word, whole, textWith} = name
  const partsOf = ({relativePath}: WalkItem): string[] =>
    relativePath.split('/').flatMap((part) => [part, ...part.split('.')])
  for (const {from, items} of groundsFor(key, textWith('*'), grounds)) {
    const [fits, isSelected] = [await testOf(key, textWith('*'), from), await testOf(key, whole.text, from)]
    const passedOver = items().filter((item) => fits?.(item) && !isSelected?.(item))
    const others = [...new Set(passedOver.flatMap(partsOf))].filter((other) => mayBeMeantBy(name, other))
    const meant = nearestName(word, others)
    const selects = meant === undefined ? undefined : await testOf(key, textWith(meant), from)
    const example = selects && passedOver.find(selects)
    if (example) return {fix: `Did you mean ${meant}, as in ${withTilde(example.path)}?`}
  }
  return undefined
}

/** Undefined if nothing suggests a mistake. */
export async function diagnose(name: Name, grounds: readonly Ground[]): Promise<Diagnosis | undefined> {
  const readings = readingsOf(name).filter(({values, key = name.key}) =>
    values.every((value) => parsed(key, value) !== undefined),
  )
  for (const reading of readings) {
    for (const value of reading.values)
      if (await selectsSomething(reading.key ?? name.key, value, grounds)) return adviceOn(name, reading)
  }
  const evident = readings.find(({isEvident}) => isEvident)
  if (evident) return adviceOn(name, evident)
  if ((name.key === 'from' || name.key === 'listings') && /[*?{]/.test(name.text))
    return {
      cause: 'wildcards and braces do not expand here',
      fix: 'Name one folder. Globs go under the `pattern` of a mapping.',
    }
  const {slips} = mended(name.text)
  const odd =
    slips[0] && !name.key.endsWith('regex') ? {cause: `it has ${causeOf(slips)}`, fix: slips[0].fix} : undefined
  return nearestTo(name, grounds) ?? odd
}
