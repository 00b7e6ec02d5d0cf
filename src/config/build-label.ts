// From what the schema accepted to the value that the rest of the program uses.

import {resolve} from 'node:path'
import type * as z from 'zod/mini'
import {withTilde} from '../system/paths.js'
import type {appConfig, LabelInput, mapping, rule} from './schema.js'
import {type Branch, itemsOf, type Value} from './tree.js'
import type {AppConfig, DestinationSpec, Label, Mapping, NameFilter, RuleSpec} from './types.js'
import {blockLines, keyLines} from './yaml-text.js'

const DEFAULT_KEEP_DAYS = 30

function listOf<T>(value: T | T[] | undefined): T[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value]
}

/** Builds each item under `key`, which may be written as one or as a list, beside its place in the file. */
function each<In, Out>(
  items: In | In[] | undefined,
  parent: Branch,
  key: string,
  build: (item: In, branch: Branch) => Out,
): Out[] {
  const branches = itemsOf(parent.children.get(key))
  return listOf(items).map((item, index) => build(item, branches[index] ?? parent))
}

function withoutAbsent<T extends object>(value: T): T {
  return Object.fromEntries(Object.entries(value).filter(([, field]) => field !== undefined)) as T
}

function destinationOf(input: LabelInput['destination'], folder: string): DestinationSpec {
  if (typeof input === 'string') return destinationOf({type: 'folder', path: input}, folder)
  if (input.type === 'zip') return {type: 'zip', path: resolve(folder, input.path)}
  const {limit = 0, 'price-per-tb': pricePerTb, ...own} = input
  const settings = withoutAbsent({limit, pricePerTb})
  if (own.type === 'b2') return {prefix: '', ...own, ...settings}
  if (own.type === 'rclone') return {encrypt: true, ...own, ...settings}
  return {encrypt: false, ...own, path: resolve(folder, own.path), ...settings}
}

function ruleOf(input: z.output<typeof rule>, {at}: Branch): RuleSpec {
  const {'absolute-regex': absoluteRegex, 'larger-than': largerThan, 'only-for': onlyFor, paths, ...same} = input
  const children = paths === undefined ? undefined : listOf(paths)
  return withoutAbsent({line: at.line, ...same, absoluteRegex, largerThan, onlyFor, paths: children})
}

function rulesOf(input: Pick<LabelInput, 'rules' | 'exclude'>, branch: Branch): RuleSpec[] {
  return [
    ...each(input.rules, branch, 'rules', ruleOf),
    ...each(input.exclude, branch, 'exclude', (glob, item) => ruleOf({glob, action: 'exclude'}, item)),
  ]
}

function mappingOf(input: z.output<typeof mapping>, branch: Branch, folder: string): Mapping {
  return {
    line: branch.at.line,
    from: resolve(folder, input.from),
    to: input.to,
    files: listOf(input.files),
    patterns: [...listOf(input.pattern), ...listOf(input.filter)],
    optional: input.optional ?? false,
    followSymlinks: input['follow-symlinks'] ?? false,
    dropEmptyDirs: input['drop-empty-dirs'] ?? false,
    rules: rulesOf(input, branch),
  }
}

function appConfigOf(input: z.output<typeof appConfig>, branch: Branch, folder: string): AppConfig {
  const filterOf = (names: typeof input.files): NameFilter => ({
    include: listOf(names?.include),
    exclude: listOf(names?.exclude),
  })
  return {
    line: branch.at.line,
    from: resolve(folder, input.from),
    to: input.to,
    files: filterOf(input.files),
    directories: filterOf(input.directories),
    optional: input.optional ?? false,
    unpushed: input.unpushed ?? false,
    rules: rulesOf(input, branch),
  }
}

function savedTextOf(label: Omit<Label, 'savedText'>, branch: Branch): string {
  const {destination} = label
  const saved = {...(branch.value as Record<string, Value>)}
  const sources = (key: string, built: readonly {from: string}[]): Value[] =>
    each([...built], branch, key, ({from}, item) => ({...(item.value as object), from: withTilde(from)}))
  if ('path' in destination) {
    const path = withTilde(destination.path)
    saved.destination = typeof saved.destination === 'string' ? path : {...(saved.destination as object), path}
  }
  if (saved.mappings) saved.mappings = sources('mappings', label.mappings)
  if (saved['app-config']) saved['app-config'] = sources('app-config', label.appConfigs)
  if (saved.listings) {
    saved.listings = Object.fromEntries(label.listings.map(({name, directory}) => [name, withTilde(directory)]))
  }
  const lines = Object.entries(saved).flatMap(([key, value]) => keyLines(key, value))
  return `${blockLines(label.name, lines).join('\n')}\n`
}

/** `folder` is where relative paths start. */
export function buildLabel(name: string, input: LabelInput, branch: Branch, folder: string): Label {
  const {packages, settings, schedule} = input
  const listings = branch.children.get('listings')?.children
  const label = withoutAbsent({
    name,
    line: (branch.keyAt ?? branch.at).line,
    destination: destinationOf(input.destination, folder),
    keepDays: input['keep-days'] ?? DEFAULT_KEEP_DAYS,
    rules: rulesOf(input, branch),
    mappings: each(input.mappings, branch, 'mappings', (item, at) => mappingOf(item, at, folder)),
    listings: Object.entries(input.listings ?? {}).map(([name, directory]) => ({
      line: (listings?.get(name)?.keyAt ?? branch.at).line,
      name,
      directory: resolve(folder, directory),
    })),
    appConfigs: each(input['app-config'], branch, 'app-config', (item, at) => appConfigOf(item, at, folder)),
    packages: Array.isArray(packages) ? [...new Set(packages)] : packages,
    settings: Array.isArray(settings) ? [...new Set(settings)] : settings,
    schedule:
      schedule &&
      withoutAbsent({daily: listOf(schedule.daily), everyMs: schedule.every, continuous: schedule.continuous ?? false}),
    auditIgnore: listOf(input.audit?.ignore),
  })
  return {...label, savedText: savedTextOf(label, branch)}
}
