// The arguments of each export of the library.
import {setMaxListeners} from 'node:events'
import {isAbsolute} from 'node:path'
import type {Writable} from 'node:stream'
import {types} from 'node:util'
import type {AppConfig, Config, DestinationSpec, Label, Mapping, NameFilter, RuleSpec} from '../../config/types.js'
import {SECTION_NAMES} from '../../manifest/entry.js'
import {UsageError} from '../../system/errors.js'
import type {Prompts} from '../../system/notice.js'
import {isSafeRelativePath} from '../../system/paths.js'
import type {Rule} from '../../walker/rule.js'
import type {WalkOptions} from '../../walker/walk.js'
import type {BackupOptions} from '../backup/backup.js'
import type {RestoreOptions} from '../restore/restore-run.js'
import type {RunOptions} from '../shared/run.js'
import type {Check, ChecksOf} from './checks.js'
import {
  callback,
  filledText,
  flag,
  having,
  isObject,
  listOf,
  misuse,
  oneOf,
  optional,
  optionsOf,
  someOf,
  text,
} from './checks.js'

const texts = listOf(text)

const absolutePath: Check<string> = (value, where) => {
  if (!isAbsolute(text(value, where))) throw new UsageError(`${where} must be an absolute path.`)
  return value as string
}

const storedPath: Check<string> = (value, where) => {
  if (value !== '' && !isSafeRelativePath(text(value, where)))
    throw new UsageError(`${where} must be a relative path with no . or .. in it.`)
  return value as string
}

const destination: Check<DestinationSpec> = (value, where) => {
  const spec = having<DestinationSpec>({type: oneOf(['folder', 'zip', 'b2', 'rclone'])})(value, where)
  if (spec.type === 'b2') text(spec.bucket, `${where}.bucket`)
  else if (spec.type === 'rclone') text(spec.remote, `${where}.remote`)
  else filledText(spec.path, `${where}.path`)
  return spec
}

const days: Check<number> = (value, where) => {
  if (typeof value !== 'number' || !(value >= 0)) throw misuse(where, 'a number of days, 0 or more', value)
  return value
}

const ruleSpecs = listOf(having<RuleSpec>({action: text}))
const nameFilter = having<NameFilter>({include: texts, exclude: texts})
const source = {from: absolutePath, to: storedPath, rules: ruleSpecs}

/** By its shape, since a caller may copy or change what `loadConfig` gave. */
const loadedConfig = having<Config>({
  file: text,
  labels: listOf(
    having<Label>({
      name: text,
      destination,
      keepDays: days,
      savedText: text,
      rules: ruleSpecs,
      mappings: listOf(having<Mapping>({...source, files: texts, patterns: texts})),
      listings: listOf(having<Label['listings'][number]>({name: text, directory: absolutePath})),
      appConfigs: listOf(having<AppConfig>({...source, files: nameFilter, directories: nameFilter})),
    }),
  ),
})

export const configOrPath: Check<Config | string> = (value, where) => {
  if (typeof value === 'string') return text(value, where)
  if (isObject(value) && Array.isArray(value.labels)) return loadedConfig(value, where)
  const fix = "Write the labels to a YAML or JSON file, and give that file's path."
  throw misuse(where, 'the path of a YAML file, or what loadConfig gave', value, ...(isObject(value) ? [fix] : []))
}

const signal: Check<AbortSignal> = (value, where) => {
  if (!(value instanceof AbortSignal)) throw misuse(where, "an AbortController's `signal`", value)
  // Every program and request in flight listens to it, and Node warns of a leak from the eleventh on.
  setMaxListeners(0, value)
  return value
}

/** A caller need give only those that its runs ask. */
const prompts: Check<Prompts> = (value, where) => {
  const given = having<Partial<Prompts>>({})(value, where)
  const method = <Name extends keyof Prompts>(name: Name): Prompts[Name] => {
    if (given[name] === undefined) return () => Promise.reject(misuse(`${where}.${name}`, 'a function', undefined))
    return callback<() => never>(given[name], `${where}.${name}`).bind(given)
  }
  return {confirm: method('confirm'), text: method('text'), secret: method('secret')}
}

const zip: Check<string | Writable> = (value, where) => {
  if (typeof value === 'string') return filledText(value, where)
  const isStream = isObject(value) && typeof value.write === 'function' && typeof value.on === 'function'
  if (!isStream) throw misuse(where, 'a path or a writable stream', value)
  return value as unknown as Writable
}

const run: ChecksOf<RunOptions> = {labels: someOf(text), signal, onProgress: callback, prompts}

export const backupOptions = optionsOf<BackupOptions>({
  ...run,
  sections: (value, where) => someOf(oneOf(SECTION_NAMES))(typeof value === 'string' ? [value] : value, where),
  checksum: flag,
  allowEmpty: flag,
  adopt: flag,
  dryRun: flag,
  zip,
})

export const restoreOptions = optionsOf<RestoreOptions>({
  ...run,
  all: flag,
  appConfig: flag,
  repos: flag,
  to: filledText,
  globs: texts,
  overwrite: flag,
  keepExisting: flag,
  dryRun: flag,
  at: text,
  verify: flag,
  rewriteHome: flag,
  yes: flag,
  install: flag,
  installDisplay: having<NonNullable<RestoreOptions['installDisplay']>>({
    onGroup: callback,
    onOutput: optional(callback),
    hasTerminal: optional(flag),
  }),
})

const synchronous: Check<unknown> = (value, where) => {
  if (types.isAsyncFunction(value)) throw new UsageError(`${where} must not be async: the walk does not wait for it.`)
  return callback(value, where)
}

const rule = having<Rule>({
  matches: synchronous,
  action: synchronous,
  onlyFor: optional(oneOf(['file', 'directory', 'symlink'])),
})

export const walkOptions = optionsOf<WalkOptions>({
  rules: listOf(rule),
  followSymlinks: flag,
  dropEmptyDirs: flag,
  signal,
})
