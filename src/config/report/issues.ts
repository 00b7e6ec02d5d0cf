import {closest, distance} from 'fastest-levenshtein'
import {isMap} from 'yaml'
import type * as z from 'zod/mini'
import {causeOf, mended} from '../../system/slips.js'
import {label as labelSchema} from '../schema.js'
import {SLASH_COMMENT} from '../slash-comments.js'
import {type Branch, branchAt, type KeyPath, type Problem, type Value} from '../tree.js'

type Issue = z.core.$ZodIssue
type Schema = z.core.$ZodTypes

const SHAPES: Record<string, string> = {
  string: 'a single value',
  array: 'a list',
  object: 'a set of keys',
  record: 'a set of keys',
}

const EXAMPLES: Record<string, string> = {
  destination: 'destination: ~/Dropbox/refresh',
  mappings: 'mappings: [{from: ~/Notes, to: notes}]',
  listings: 'listings: {applications: /Applications}',
  'app-config': 'app-config: {from: ~/src, to: projects, files: {include: [.env]}}',
  directories: 'directories: {include: [.idea], exclude: [node_modules]}',
  rules: "rules: [{glob: '*.log', action: exclude}]",
  schedule: "schedule: {daily: ['01:00'], every: 30m}",
  audit: 'audit: {ignore: [~/Downloads]}',
  from: 'from: ~/Notes',
  to: 'to: notes',
  action: 'action: exclude',
  path: 'path: ~/Dropbox/refresh',
  bucket: 'bucket: my-laptop',
  remote: "remote: 'drive:refresh'",
}

/** How a list looks that was typed without its brackets or dashes. Lists of names are judged by what they select. */
const LISTS: Record<string, {pattern: RegExp; example: string}> = {
  packages: {pattern: /\w[\s,;]+\W{0,3}\w/, example: 'packages: [brew, npm]'},
  settings: {pattern: /\w[\s,;]+\W{0,3}\w/, example: 'settings: [crontab, shell]'},
  daily: {pattern: /:\d\d\W+\d\d?:/, example: "daily: ['01:00', '22:00']"},
}

/** Words of other tools, which no spelling would lead to ours. */
const SYNONYMS: Record<string, string> = {
  source: 'from',
  src: 'from',
  target: 'to',
  dest: 'destination',
  ignore: 'exclude',
  include: 'files',
  paths: 'files',
  glob: 'pattern',
}

/** The keys allowed in the set at `path`. */
function keysAt(schema: z.core.$ZodType, value: Value | undefined, path: KeyPath): string[] {
  const {def} = (schema as Schema)._zod
  const [key, ...rest] = path
  const fields = typeof value === 'object' ? (value as Record<PropertyKey, Value>) : {}
  if (def.type === 'optional') return keysAt(def.innerType, value, path)
  if (def.type === 'union') return def.options.flatMap((option) => keysAt(option, value, path))
  if (def.type === 'array') return typeof key === 'number' ? keysAt(def.element, fields[key], rest) : []
  if (def.type !== 'object' || def.shape.type?._zod.values?.has(fields.type as string) === false) return []
  if (key === undefined) return Object.keys(def.shape)
  const inner = def.shape[key as string]
  return inner ? keysAt(inner, fields[key], rest) : []
}

function nearest(word: string, choices: readonly string[]): string | undefined {
  if (choices.length === 0 || word.length > 100) return undefined
  const plain = word.toLowerCase().replaceAll('_', '-')
  const synonym = choices.find((choice) => choice === SYNONYMS[plain])
  const near = closest(plain, choices)
  return synonym ?? (distance(plain, near) <= Math.max(plain.length > 3 ? 2 : 1, near.length / 3) ? near : undefined)
}

function choiceFix(word: Value, choices: readonly string[]): string {
  const guess = typeof word === 'string' ? nearest(word, choices) : undefined
  return guess ? `Did you mean ${guess}?` : `Use one of: ${choices.join(', ')}.`
}

const isWrongShape = (issue: Issue): boolean => issue.code === 'invalid_type' && issue.path.length === 0

/** Of the forms that a value may take, follows the one whose shape it has. */
function flatten(issues: readonly Issue[], base: KeyPath = []): Issue[] {
  return issues.flatMap((issue): Issue[] => {
    const path = [...base, ...issue.path]
    if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [{...issue, path}]
    return flatten(issue.errors.find((form) => !form.some(isWrongShape)) ?? issue.errors[0] ?? [], path)
  })
}

/** Turns the schema's complaints about one label into problems with a line and a fix. */
class LabelIssues {
  /** Keys that an unknown key was probably meant to be, whose absence is then no second mistake. */
  readonly #meant = new Set<string>()

  constructor(
    readonly name: string,
    readonly label: Branch,
  ) {}

  unknownKey(path: KeyPath, key: string): Problem {
    const {at, keyAt = at, value} = branchAt(this.label, [...path, key])
    if (key.startsWith('//')) return {...keyAt, ...SLASH_COMMENT}
    const known = keysAt(labelSchema, this.label.value, path)
    // In {from:~/x} the colon is part of the key, and so is the value, which is not to be repeated.
    const {text: meant, slips} = mended(key)
    const [word = '', glued] = meant.split(/[:=]/)
    this.#meant.add([...path, nearest(word, known)].join('/'))
    if (slips[0] && known.includes(word))
      return {...keyAt, message: `the key "${word}" has ${causeOf(slips)}`, fix: slips[0].fix}
    if (glued !== undefined) return {...keyAt, message: `"${word}" is not read as a key`, fix: "Follow it with ': '."}
    const {node} = branchAt(this.label, path)
    const isStrayItem = isMap(node) && node.flow && value === '' && !nearest(key, known)
    const fix = isStrayItem
      ? 'If it is one more item of a list, put [brackets] around the items.'
      : choiceFix(key, known)
    return {...keyAt, message: `unknown key "${key}"`, fix, quoted: key}
  }

  #subjectOf(path: KeyPath): string {
    const key = path.findLast((part) => typeof part === 'string')
    if (key === undefined) return `the label "${this.name}"`
    return typeof path.at(-1) === 'number' ? `an item of ${key}` : key
  }

  #missing(path: KeyPath, choices: readonly string[] | undefined): Problem[] {
    if (this.#meant.has(path.join('/'))) return []
    const key = String(path.at(-1))
    const {at, keyAt = at} = branchAt(this.label, path.slice(0, -1))
    const fix = choices ? `Add ${key}: with one of ${choices.join(', ')}.` : `Add it, for example ${EXAMPLES[key]}`
    return [{...keyAt, message: `${this.#subjectOf(path.slice(0, -1))} needs "${key}"`, fix}]
  }

  #shapeFix(path: KeyPath, expected: string, value: Value): string {
    const key = String(path.findLast((part) => typeof part === 'string'))
    if (path.length === 0)
      return 'Indent its destination and sections below it. A key that only holds anchors starts with x-.'
    if (expected === 'string') return "Write one value. If it holds any of :[]{}, put it in 'single quotes'."
    if (key === 'files' && expected === 'object') return 'Write it like files: {include: [.env]}'
    if (expected === 'array' && typeof value === 'object' && EXAMPLES[key])
      return `Start each item with a dash and a space, or write it like ${EXAMPLES[key]}`
    if (EXAMPLES[key]) return `Write it like ${EXAMPLES[key]}`
    return value === '' ? 'Give it a value, or remove it.' : 'Write it like [one, two].'
  }

  describe(issue: Issue): Problem[] {
    const {path} = issue
    const choices = 'values' in issue ? issue.values : 'options' in issue ? issue.options : undefined
    const names = (choices as unknown[] | undefined)?.map(String)
    const parent = branchAt(this.label, path.slice(0, -1))
    if (path.length > 0 && !parent.children.has(path.at(-1) as PropertyKey)) return this.#missing(path, names)

    const {value, keyAt, at: valueAt} = branchAt(this.label, path)
    const at = value === '' || path.length === 0 ? (keyAt ?? valueAt) : valueAt
    const problem = (message: string, fix: string): Problem[] => [
      {...at, message: `${this.#subjectOf(path)} ${message}`, fix},
    ]
    const {text: meant, slips} = mended(typeof value === 'string' ? value : '')
    const isOneOfNames = names?.includes(meant) || (names && meant.includes(','))
    if (slips[0] && (isOneOfNames || (issue.code === 'invalid_type' && /^[[{]/.test(meant))))
      return problem(`has ${causeOf(slips)}`, slips[0].fix)
    const listed = LISTS[String(path.findLast((part) => typeof part === 'string'))]
    if (listed?.pattern.test(meant))
      return problem(
        'is read as one value, not as a list',
        `Put brackets around the list, and commas in it: ${listed.example}`,
      )
    if (issue.code === 'custom') return problem(issue.message, String(issue.params?.fix))
    if (names) return problem(`must be one of ${names.join(', ')}`, choiceFix(value, names))
    if (issue.code !== 'invalid_type') return problem('is an empty list', 'Name something in it, or remove it.')
    const message = value === '' ? 'has no value' : `must be ${SHAPES[issue.expected]}`
    return problem(message, this.#shapeFix(path, issue.expected, value))
  }
}

export function problemsOf(found: readonly Issue[], name: string, label: Branch): Problem[] {
  if (name.startsWith('//')) return [{...(label.keyAt ?? label.at), ...SLASH_COMMENT}]
  if (Object.hasOwn(labelSchema.shape, name) && !label.children.has('destination')) {
    const fix = 'Put a name of your choice, such as "laptop:", on a line above, and indent this below it.'
    return [{...(label.keyAt ?? label.at), message: `${name} belongs inside a label`, fix}]
  }
  const issues = flatten(found)
  const describer = new LabelIssues(name, label)
  const unknown = issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys' ? issue.keys.map((key) => describer.unknownKey(issue.path, key)) : [],
  )
  return [
    ...unknown,
    ...issues.flatMap((issue) => (issue.code === 'unrecognized_keys' ? [] : describer.describe(issue))),
  ]
}
