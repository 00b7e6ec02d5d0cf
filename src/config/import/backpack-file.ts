import {
  findNodeAtLocation,
  getNodeValue,
  type JSONPath,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from 'jsonc-parser'
import * as z from 'zod/mini'
import {parseLocalPath} from '../path-values.js'
import {scalar} from '../schema-parts.js'
import {positionAfter} from '../text.js'
import type {KeyPath, Position} from '../tree.js'
import type {Imported} from './imported.js'

// Go writes an absent list as null.
const fileRule = z.strictObject({regex: z.string(), command: z.enum(['copy', 'sqlite', 'ignore'])})
const directory = z.strictObject({path: scalar(parseLocalPath), file_rules: z.nullish(z.array(fileRule))})
const backup = z.strictObject({
  directories: z.nullable(z.array(directory)),
  rclone_remote: z.nullish(z.string()),
  remote_path: z.string(),
  schedule: z.nullish(z.strictObject({daily: z.nullish(z.array(z.string())), every: z.nullish(z.string())})),
})
const backpack = z.strictObject({version: z.optional(z.unknown()), backups: z.array(backup)})

export type Backup = z.output<typeof backup>

const SHAPE = 'A backup looks like {"directories": [{"path": "/home/me/docs"}], "remote_path": "/mnt/backup"}'

/** Reads Backpack's JSON, with comments and trailing commas, and checks its shape. */
export class BackpackFile {
  readonly imported: Imported = {lines: [], problems: [], remarks: []}
  readonly backups: Backup[] = []
  #root: Node | undefined

  constructor(readonly text: string) {
    const errors: ParseError[] = []
    try {
      this.#root = parseTree(text, errors, {allowTrailingComma: true})
    } catch {
      this.problem([], 'this JSON is nested too deeply', SHAPE)
      return
    }
    const [first] = errors
    if (first) {
      const reason = printParseErrorCode(first.error)
        .replace(/\B[A-Z]/g, ' $&')
        .toLowerCase()
      const fix = /^.*[“”„]/.test(text.slice(first.offset))
        ? 'JSON has no curly quotes. Type a straight quote, ", in place of each.'
        : 'Check the quotes, commas and brackets here. A backslash in a string is written \\\\.'
      this.imported.problems.push({
        ...positionAfter(this.text.slice(0, first.offset)),
        message: `this is not valid JSON: ${reason}`,
        fix,
      })
    } else if (this.#root) this.backups = this.#checked(getNodeValue(this.#root))
  }

  #checked(value: unknown): Backup[] {
    const parsed = backpack.safeParse(value)
    if (parsed.success) return parsed.data.backups
    for (const issue of parsed.error.issues) {
      if (issue.code === 'unrecognized_keys') this.#dropKeys(value, issue.path, issue.keys)
      else this.#report(issue)
    }
    return this.imported.problems.length === 0 ? this.#checked(value) : []
  }

  #dropKeys(value: unknown, path: KeyPath, keys: readonly string[]): void {
    const owner = path.reduce((inner: unknown, key) => Reflect.get(inner as object, key), value) as object
    for (const key of keys) {
      this.remark([...path, key], `"${key}" is not a known Backpack setting, and is not carried over`)
      Reflect.deleteProperty(owner, key)
    }
  }

  #report(issue: z.core.$ZodIssue): void {
    const {path} = issue
    const key = String(path.findLast((part) => typeof part === 'string') ?? 'the file')
    const subject = typeof path.at(-1) === 'number' ? `an item of ${key}` : key
    if (!this.#nodeAt(path)) this.problem(path, `this needs "${key}"`, SHAPE)
    else if (issue.code === 'custom') this.problem(path, `${subject} ${issue.message}`, String(issue.params?.fix))
    else if (issue.code === 'invalid_type') this.problem(path, `${subject} must be a JSON ${issue.expected}`, SHAPE)
    else this.problem(path, `${subject} is not one that Backpack has`, 'Use copy, sqlite or ignore.')
  }

  #nodeAt(path: KeyPath): Node | undefined {
    return this.#root && findNodeAtLocation(this.#root, [...path] as JSONPath)
  }

  #positionOf(path: KeyPath): Position {
    const node = this.#nodeAt(path)
    if (!node && path.length > 0) return this.#positionOf(path.slice(0, -1))
    return positionAfter(this.text.slice(0, node?.offset ?? 0))
  }

  problem(path: KeyPath, message: string, fix: string): void {
    this.imported.problems.push({...this.#positionOf(path), message, fix})
  }

  remark(path: KeyPath, message: string): void {
    this.imported.remarks.push({line: this.#positionOf(path).line, message})
  }
}
