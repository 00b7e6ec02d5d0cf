// What a caller of the library hands over has met no compiler if it comes from JavaScript. These check it by its type.
import {distance} from 'fastest-levenshtein'
import {UsageError} from '../../system/errors.js'

/** Gives the value as its type, or throws. `where` names it as the caller wrote it, such as `options.labels[0]`. */
export type Check<Value> = (value: unknown, where: string) => Value

/** One for every member, so a new option does not compile until it has a check. */
export type ChecksOf<Options> = {[Key in keyof Required<Options>]: Check<NonNullable<Options[Key]>>}

/** Only its kind: the value could be a secret in the wrong place. */
function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value)
  if (value === '') return 'an empty string'
  if (value instanceof Promise) return 'a promise that was not awaited'
  if (Array.isArray(value)) return 'an array'
  return typeof value === 'object' ? 'an object of another kind' : `a ${typeof value}`
}

export function misuse(where: string, wanted: string, value: unknown, ...suggestions: string[]): UsageError {
  return new UsageError(`${where} must be ${wanted}, but is ${kindOf(value)}.`, suggestions)
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Promise)

export const text: Check<string> = (value, where) => {
  if (typeof value !== 'string') throw misuse(where, 'a string', value)
  if (value.includes('\0')) throw new UsageError(`${where} must not hold a zero byte.`)
  return value
}

/** For a path where an empty one would mean the current folder. */
export const filledText: Check<string> = (value, where) => {
  if (value === '') throw misuse(where, 'a path', value)
  return text(value, where)
}

/** A string is refused, as 'false' would count as true. */
export const flag: Check<boolean> = (value, where) => {
  if (typeof value !== 'boolean' && value !== 0 && value !== 1) throw misuse(where, 'true or false', value)
  return Boolean(value)
}

export function callback<Signature>(value: unknown, where: string): Signature {
  if (typeof value !== 'function') throw misuse(where, 'a function', value)
  return value as Signature
}

export function oneOf<Name extends string>(names: readonly Name[]): Check<Name> {
  return (value, where) => {
    const name = names.find((each) => each === value)
    if (name === undefined) throw new UsageError(`${where} must be one of: ${names.join(', ')}.`)
    return name
  }
}

export function optional<Value>(check: Check<Value>): Check<Value | undefined> {
  return (value, where) => (value === undefined ? undefined : check(value, where))
}

export function listOf<Item>(check: Check<Item>): Check<Item[]> {
  return (value, where) => {
    if (!Array.isArray(value)) throw misuse(where, 'an array', value)
    return Array.from(value, (item, index) => check(item, `${where}[${index}]`))
  }
}

/** For a choice where none would be a run that does nothing, and succeeds. */
export function someOf<Item>(check: Check<Item>): Check<Item[]> {
  return (value, where) => {
    const items = listOf(check)(value, where)
    if (items.length === 0) throw new UsageError(`${where} is an empty array.`, ['For all of them, leave it out.'])
    return items
  }
}

/** An object that has at least these members. It is given back as it is. */
export function having<Value>(members: {[Key in keyof Value]?: Check<unknown>}): Check<Value> {
  return (value, where) => {
    if (!isObject(value)) throw misuse(where, 'an object', value)
    for (const [name, check] of Object.entries(members)) (check as Check<unknown>)(value[name], `${where}.${name}`)
    return value as Value
  }
}

/** A misspelled `dryRun` must not write. Other unknown members are the caller's own, as in an object that calls share. */
function refuseMisspelling(key: string, known: readonly string[], where: string): void {
  const bare = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, '')
  const slipsIn = ({length}: string): number => (length > 5 ? 2 : length > 3 ? 1 : 0)
  const meant = known.find((name) => distance(bare(key), bare(name)) <= slipsIn(name))
  if (meant) throw new UsageError(`${where} has no member "${key}".`, [`Did you mean ${meant}?`])
}

/** An option that is null or undefined is not given. */
export function optionsOf<Options>(checks: ChecksOf<Options>): Check<Options> {
  const known = Object.keys(checks)
  return (given, where) => {
    const value = given ?? {}
    if (!isObject(value)) throw misuse(where, 'an object', value)
    for (const key of Object.keys(value)) if (!known.includes(key)) refuseMisspelling(key, known, where)
    const present = Object.entries<Check<unknown>>(checks).filter(([name]) => (value[name] ?? undefined) !== undefined)
    return Object.fromEntries(present.map(([name, check]) => [name, check(value[name], `${where}.${name}`)])) as Options
  }
}
