// YAML text as a tree that remembers where each value stood. Every scalar stays the text that was typed.
import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  LineCounter,
  type ParsedNode,
  parseDocument,
  type YAMLError,
  type YAMLMap,
} from 'yaml'

export interface Position {
  line: number
  column: number
}

/** A mistake in the file. */
export interface Problem extends Position {
  message: string
  fix: string
  /** Text of the file that the message or fix repeats, to be hidden if it may be part of a secret. */
  quoted?: string
}

export type Value = string | Value[] | {[key: string]: Value}
export type KeyPath = readonly PropertyKey[]

export interface Branch {
  /** With aliases and merges resolved. */
  value: Value
  /** Where the value is written: for an alias, at its anchor. */
  at: Position
  node: ParsedNode | null
  keyAt?: Position
  /** Reached through an alias or a merge, so its text belongs to some other place. */
  borrowed?: true
  children: Map<PropertyKey, Branch>
  /** The length of its text with every alias written out, roughly. */
  weight: number
}

export interface Tree {
  root: Branch
  problems: Problem[]
  /** If there are any, the rest cannot be trusted. */
  syntaxErrors: (Position & {error: YAMLError})[]
}

const MAX_WEIGHT = 10_000_000
const NODE_WEIGHT = 10
const MAX_DEPTH = 100
/** Far more than MAX_DEPTH, as brackets in quotes and comments count too. */
const MAX_OPEN_BRACKETS = 10_000
const TOO_DEEP = {message: 'this is nested too deeply', fix: 'Close some brackets.'}

/** Ends the reading of a file that it would be unsafe to go on with. */
class Refusal extends Error {
  constructor(readonly problem: Problem) {
    super(problem.message)
  }
}

/** Turns parsed YAML into plain values that remember where they were written. */
class TreeBuilder {
  readonly problems: Problem[] = []
  readonly #anchors = new Map<string, Branch>()
  #aliasedWeight = 0

  constructor(readonly lines: LineCounter) {}

  positionOf(offset: number): Position {
    const {line, col} = this.lines.linePos(offset)
    return {line: Math.max(1, line), column: Math.max(1, col)}
  }

  branchOf(node: ParsedNode | null, near: Position, depth: number): Branch {
    const at = node ? this.positionOf(node.range[0]) : near
    const branch: Branch = {value: '', at, node, children: new Map(), weight: NODE_WEIGHT}
    if (node === null) return branch
    if (depth > MAX_DEPTH) throw new Refusal({...at, ...TOO_DEEP})
    if (isAlias(node)) return this.#aliased(node.source, branch)
    if (node.tag && !/^tag:yaml.org,2002:(str|seq|map|int|float|bool)$/.test(node.tag)) {
      this.problems.push({...at, message: 'YAML reads a leading ! as a tag', fix: 'Put the value in quotes.'})
    }
    if (isScalar(node)) {
      branch.value = node.source
      branch.weight += node.source.length
    } else if (isMap(node)) this.#fillMap(branch, node, depth)
    else {
      const items = node.items.map((item) => this.branchOf(item as ParsedNode, at, depth + 1))
      branch.children = new Map(items.entries())
      branch.value = items.map((item) => item.value)
    }
    for (const child of branch.children.values()) branch.weight += child.weight
    if (node.anchor) this.#anchors.set(node.anchor, branch)
    return branch
  }

  #aliased(name: string, alias: Branch): Branch {
    const target = this.#anchors.get(name)
    if (!target) {
      const fix = /^[\w-]+$/.test(name)
        ? `Define &${name} further up, or if this is a pattern, put it in quotes: '*${name}'`
        : `Put it in quotes: '*${name}'`
      this.problems.push({
        ...alias.at,
        message: 'YAML reads a leading * as an alias, and no anchor has this name',
        fix,
        quoted: name,
      })
      return {...alias, value: `*${name}`}
    }
    this.#aliasedWeight += target.weight
    if (this.#aliasedWeight > MAX_WEIGHT) {
      throw new Refusal({...alias.at, message: 'the aliases expand to far too much', fix: 'Nest fewer aliases.'})
    }
    return {...target, keyAt: undefined, borrowed: true}
  }

  #fillMap(branch: Branch, node: YAMLMap.Parsed, depth: number): void {
    const {children} = branch
    const merged: Branch[] = []
    for (const pair of node.items) {
      const key = this.branchOf(pair.key, branch.at, depth + 1)
      const child = {...this.branchOf(pair.value, key.at, depth + 1), keyAt: key.at}
      const earlier = typeof key.value === 'string' ? children.get(key.value) : undefined
      if (typeof key.value !== 'string') {
        this.problems.push({...key.at, message: 'a key must be plain text', fix: 'Put it in quotes.'})
      } else if (key.value === '<<' && isScalar(key.node) && key.node.type === 'PLAIN') {
        merged.push(...(Array.isArray(child.value) ? child.children.values() : [child]))
      } else if (earlier) {
        const message = `duplicate key "${key.value}": it is already on line ${earlier.keyAt?.line}`
        this.problems.push({...key.at, message, fix: 'Join the two, or rename or remove one.'})
      } else children.set(key.value, child)
    }
    for (const source of merged) {
      if (!isMap(source.node)) {
        this.problems.push({...source.at, message: '<< can only merge a set of keys', fix: 'Write <<: *anchor'})
        continue
      }
      for (const [key, child] of source.children) if (!children.has(key)) children.set(key, {...child, borrowed: true})
    }
    branch.value = Object.fromEntries([...children].map(([key, child]) => [key, child.value]))
  }
}

/** The parser takes most of a minute over megabytes of open brackets, so those are looked for first. */
function endOfSaneNesting(text: string): number {
  let depth = 0
  for (const {0: bracket, index} of text.matchAll(/[[\]{}]/g)) {
    depth = '[{'.includes(bracket) ? depth + 1 : Math.max(0, depth - 1)
    if (depth > MAX_OPEN_BRACKETS) return index
  }
  return text.length
}

/** Each syntax error is an Error, and capturing its stack is most of the time that a file full of them takes. */
function parseWithoutStacks(source: string, lineCounter: LineCounter): Document.Parsed {
  const {stackTraceLimit} = Error
  Error.stackTraceLimit = 0
  try {
    return parseDocument(source, {schema: 'failsafe', lineCounter, prettyErrors: false, uniqueKeys: false})
  } finally {
    Error.stackTraceLimit = stackTraceLimit
  }
}

export function readTree(text: string): Tree {
  const lineCounter = new LineCounter()
  // A lone CR ends a line too. Offsets stay the same.
  const source = text.replace(/\r(?!\n)/g, '\n')
  const end = endOfSaneNesting(source)
  const document = parseWithoutStacks(source.slice(0, end), lineCounter)
  const builder = new TreeBuilder(lineCounter)
  const start = {line: 1, column: 1}
  const syntaxErrors = document.errors.map((error) => ({...builder.positionOf(error.pos[0]), error}))
  try {
    if (end < source.length) throw new Refusal({...builder.positionOf(end), ...TOO_DEEP})
    return {root: builder.branchOf(document.contents, start, 0), problems: builder.problems, syntaxErrors}
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    return {root: builder.branchOf(null, start, 0), problems: [error.problem], syntaxErrors: []}
  }
}

/** The branch at this path, or the nearest above it that exists. */
export function branchAt(top: Branch, path: KeyPath): Branch {
  let branch = top
  for (const key of path) branch = branch.children.get(key) ?? branch
  return branch
}

/** The items of a value that may be written as one or as a list. */
export function itemsOf(branch: Branch | undefined): Branch[] {
  if (!branch) return []
  return Array.isArray(branch.value) ? [...branch.children.values()] : [branch]
}

/** Calls `visit` with every branch below `top` and the keys that lead to it. */
export function visitBranches(top: Branch, visit: (branch: Branch, path: KeyPath) => void, path: KeyPath = []): void {
  for (const [key, child] of top.children) {
    const childPath = [...path, key]
    visit(child, childPath)
    if (childPath.length < MAX_DEPTH) visitBranches(child, visit, childPath)
  }
}
