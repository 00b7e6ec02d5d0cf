// What a value would select under each key of the YAML file, by the very parsers and matchers that a backup uses.
import {resolve} from 'node:path'
import {
  expandHomeInRegex,
  parseChildPath,
  parseGlob,
  parseLocalPath,
  parseNameGlob,
  parsePattern,
  parseRulePath,
  regexFault,
} from '../../../config/path-values.js'
import {checkedText} from '../../../config/schema-parts.js'
import type {NameKey, RuleSpec} from '../../../config/types.js'
import {pluckMatcher} from '../../../sections/app-config/names.js'
import {ifAble} from '../../../system/errors.js'
import {compileRules} from '../../../walker/compile-rules.js'
import {pathMatcher} from '../../../walker/globs.js'
import type {WalkItem} from '../../../walker/rule.js'

export type Test = (item: WalkItem) => boolean

const PARSERS: Partial<Record<NameKey, (text: string) => string>> = {
  from: parseLocalPath,
  listings: parseLocalPath,
  files: parseChildPath,
  pattern: parsePattern,
  filter: parsePattern,
  exclude: parseGlob,
  glob: parseGlob,
  regex: String,
  'absolute-regex': expandHomeInRegex,
  path: parseRulePath,
  contains: parseChildPath,
  'files.include': parseNameGlob,
  'files.exclude': parseNameGlob,
  'directories.include': parseNameGlob,
  'directories.exclude': parseNameGlob,
}

/** The other keys name what is yet to be made, or what no walk answers for. */
export const selects = (key: NameKey): boolean => key in PARSERS
export const namesAPath = (key: NameKey): boolean => key === 'from' || key === 'listings' || key === 'files'
export const isGlob = (key: NameKey): boolean =>
  PARSERS[key] === parseGlob || PARSERS[key] === parsePattern || PARSERS[key] === parseNameGlob
export const isPattern = (key: NameKey): boolean => key === 'pattern' || key === 'filter'

/** Undefined if the YAML file would refuse it. */
export function parsed(key: NameKey, text: string): string | undefined {
  return ifAble(() => PARSERS[key]?.(checkedText(text)))
}

/** The one place that a value names, if it is a plain path. `start` is where a relative one starts. */
export function placeOf(key: NameKey, text: string, start: string): string | undefined {
  if (namesAPath(key) || key === 'path') return ifAble(() => resolve(start, parsed(key, text) as string))
  const isPlain =
    !/[*?[{]/.test(text) && (isPattern(key) || ((key === 'exclude' || key === 'glob') && /\/./.test(text)))
  if (!isPlain) return undefined
  const path = text.replace(/\\(?=[^\w ])/g, '')
  return ifAble(() => resolve(start, parseLocalPath(path.startsWith(start) ? path : path.replace(/^\/+/, ''))))
}

/** For the items of a walk of `from`. Undefined if the YAML file would refuse the value. */
export async function testOf(key: NameKey, text: string, from: string): Promise<Test | undefined> {
  const value = parsed(key, text)
  if (value === undefined || (key.endsWith('regex') && (await regexFault(value)))) return undefined
  if (isPattern(key)) {
    const matches = pathMatcher([value])
    return (item) => matches(item.relativePath)
  }
  if (key.includes('.')) {
    const matches = pluckMatcher([value])
    const otherType = key.startsWith('files') ? 'directory' : 'file'
    return (item) => item.type !== otherType && matches(item.name)
  }
  const member = key === 'exclude' ? 'glob' : key === 'absolute-regex' ? 'absoluteRegex' : key
  const spec: RuleSpec = {line: 0, action: 'exclude', [member]: value}
  return (await compileRules([spec], from))[0]?.matches
}
