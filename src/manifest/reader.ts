// Reads a manifest's text, and checks all of it. format.ts writes it.

import {isMachineMark, toAttributes} from '../system/attribute-set.js'
import {RefreshError} from '../system/errors.js'
import {isSafeRelativePath} from '../system/paths.js'
import {
  type Entry,
  type LeftOut,
  LONGEST_LINEAGE,
  type Machine,
  type Manifest,
  type ManifestHeader,
  MOST_AWAITED,
  MOST_LEFT_OUT,
  type Origin,
  SECTION_NAMES,
  type SectionName,
} from './entry.js'
import {rowOf} from './file-row.js'
import {FORMAT, isJsonObject, type JsonObject, VERSION} from './format.js'

const LONGEST_PATH = 4096
const LONGEST_KIND = 100
const PLAIN_FILE_MEMBERS = 7

// No backup comes near these, so a manifest that passes one is damaged, and is read no further.
export const LONGEST_LINE = 64 << 20
const MOST_CHARS = 4 * 2 ** 30
const MOST_ENTRIES = 20_000_000
const LONGEST_STORED_PATH = 16_384
const DEEPEST_PATH = 2500
const DEEPEST_JSON = 32
/** A shorter line does no harm, however it is nested. */
const LONG_LINE = 1 << 16

/** A manifest that no accident could have made. Its spare is not tried, as someone should look. */
export class UnsafeManifestError extends RefreshError {
  constructor(message: string, suggestions: readonly string[]) {
    super('DAMAGED_MANIFEST', message, suggestions)
  }
}

const isText = (value: unknown): value is string => typeof value === 'string'
const isId = (value: unknown): value is string => isText(value) && /^[0-9a-f]{8,64}$/.test(value)
const isPath = (value: unknown): value is string => isText(value) && isSafeRelativePath(value)

const isSection = (value: unknown): value is SectionName => SECTION_NAMES.some((section) => section === value)

function isUnsaved(value: unknown): value is {section: SectionName; path: string} {
  return isJsonObject(value) && isSection(value.section) && isText(value.path)
}

const isPlace = (value: unknown): value is string =>
  isText(value) && value.length <= LONGEST_PATH && /^~?\//.test(value) && isSafeRelativePath(value.replace(/^~?\//, ''))

function leftOutIn(value: unknown): LeftOut | [] {
  const {path, kind, inherited} = isJsonObject(value) ? value : ({} as JsonObject)
  if (!isPlace(path) || !isText(kind) || kind.length > LONGEST_KIND) return []
  return inherited === true ? {path, kind, inherited} : {path, kind}
}

function isOrigin(value: unknown): value is Origin {
  if (!isJsonObject(value) || !isSection(value.section)) return false
  return isText(value.from) && (value.to === '' || isPath(value.to))
}

function isMachine(value: unknown): value is Machine {
  return isJsonObject(value) && ['id', 'name', 'home', 'platform', 'arch'].every((key) => isText(value[key]))
}

function isAttribute(pair: [string, unknown]): pair is [string, string] {
  const [name, value] = pair
  return !name.includes('\0') && isText(value) && Buffer.from(value, 'base64').toString('base64') === value
}

function isTooLong(path: string): boolean {
  return path.length > DEEPEST_PATH && (path.length > LONGEST_STORED_PATH || path.split('/').length > DEEPEST_PATH)
}

function isNestedTooDeeply(line: string): boolean {
  let depth = 0
  let isInText = false
  for (let index = 0; index < line.length && depth <= DEEPEST_JSON; index++) {
    const character = line[index]
    if (character === '"') isInText = !isInText
    else if (isInText) index += character === '\\' ? 1 : 0
    else if (character === '[' || character === '{') depth++
    else if (character === ']' || character === '}') depth--
  }
  return depth > DEEPEST_JSON
}

/** One parse of many lines is much faster than many of one. Undefined if any line needs a closer look. */
function parseTogether(lines: readonly string[]): JsonObject[] | undefined {
  if (lines.some((line) => line.length > LONG_LINE)) return undefined
  try {
    const parsed = JSON.parse(`[${lines.join()}]`) as unknown[]
    return parsed.length === lines.length && parsed.every(isJsonObject) ? parsed : undefined
  } catch {
    return undefined
  }
}

/** Builds a manifest from its lines. A backup is data that others may have altered, so every field is checked. */
export class ManifestReader {
  readonly #where: string
  readonly #entries: Entry[] = []
  #header: ManifestHeader | undefined
  #origins: Origin[] = []
  #expected = 0
  #line = 0
  #sorted = true
  #rest = ''
  #chars = 0
  #blankLines = 0

  /** `where` names the manifest in errors. `onEntry` also gets the line's JSON, for members that `extra` added. */
  constructor(
    where: string,
    readonly onEntry?: (entry: Entry, json: JsonObject) => void,
  ) {
    this.#where = where
  }

  /** Known once the first line has been added. */
  get header(): ManifestHeader | undefined {
    return this.#header
  }

  get origins(): readonly Origin[] {
    return this.#origins
  }

  /** How many entries the header says there are. */
  get expected(): number {
    return this.#expected
  }

  /** Takes text cut at any point. */
  addText(text: string): void {
    const end = text.lastIndexOf('\n')
    if (end < 0) {
      this.#rest += text
      if (this.#rest.length > LONGEST_LINE) this.addLine(this.#rest)
      return
    }
    this.addLines((this.#rest + text.slice(0, end)).split('\n'))
    this.#rest = text.slice(end + 1)
  }

  addLines(lines: readonly string[]): void {
    for (const line of lines) this.#chars += line.length
    if (this.#chars > MOST_CHARS) throw this.#damaged('it is larger than 4 GiB')
    const parsed = this.#header && parseTogether(lines)
    if (!parsed) for (const line of lines) this.addLine(line)
    for (const json of parsed ?? []) {
      this.#line++
      this.#addEntry(json)
    }
  }

  addLine(line: string): void {
    this.#line++
    if (line.length < 2 && line.trim() === '') {
      if (++this.#blankLines > this.#entries.length + 1000) throw this.#damaged('it is mostly blank lines')
      return
    }
    if (line.length > LONGEST_LINE) throw this.#damaged('a line is longer than 64 MiB')
    if (line.length > LONG_LINE && isNestedTooDeeply(line)) throw this.#damaged('a line is nested too deeply')
    let json: unknown
    try {
      json = JSON.parse(this.#header ? line : line.replace(/^\ufeff/, ''))
    } catch {
      throw this.#damaged('it is not JSON')
    }
    if (!isJsonObject(json)) throw this.#damaged('it is not a JSON object')
    if (this.#header) this.#addEntry(json)
    else this.#readHeader(json)
  }

  #addEntry(json: JsonObject): void {
    const read = this.#readEntry(json)
    const entry = read.type === 'file' && Object.keys(read).length === PLAIN_FILE_MEMBERS ? rowOf(read) : read
    if (this.#entries.length >= this.#expected)
      throw this.#damaged(`it should list ${this.#expected} entries, but has more`)
    if (entry.path <= (this.#entries.at(-1)?.path ?? '')) this.#sorted = false
    this.#entries.push(entry)
    this.onEntry?.(entry, json)
  }

  finish(): Manifest {
    if (this.#rest) this.addLine(this.#rest)
    if (!this.#header) throw this.#damaged('it is empty')
    const entries = this.#entries
    if (entries.length !== this.#expected)
      throw this.#damaged(`it should list ${this.#expected} entries, but has ${entries.length}`)
    if (!this.#sorted) throw this.#damaged('its entries are out of order, or one is listed twice')
    return {header: this.#header, entries}
  }

  #readHeader(json: JsonObject): void {
    const {format, version, id, series, label, time, machine, formerHomes, config, origins, entries} = json
    if (format !== FORMAT || !Number.isInteger(version)) throw this.#damaged('it does not start as a manifest does')
    if ((version as number) > VERSION) {
      throw new RefreshError(
        'NEWER_FORMAT',
        `${this.#where} is in manifest format version ${version}, written by a newer computer-refresh; this one reads version ${VERSION}.`,
        ['Upgrade computer-refresh, then run this again.'],
      )
    }
    const valid =
      isId(id) &&
      isId(series) &&
      isText(label) &&
      isText(time) &&
      !Number.isNaN(Date.parse(time)) &&
      isMachine(machine) &&
      Array.isArray(formerHomes) &&
      formerHomes.every(isText) &&
      isText(config) &&
      Array.isArray(origins) &&
      origins.every(isOrigin) &&
      typeof entries === 'number'
    if (!valid) throw this.#damaged('its header is incomplete')
    if (entries > MOST_ENTRIES) throw this.#damaged('it claims more than 20 million entries')
    this.#header = {id, series, label, time, machine, formerHomes, config}
    if (Array.isArray(json.lineage) && json.lineage.every(isId))
      this.#header.lineage = json.lineage.slice(0, LONGEST_LINEAGE)
    if (Array.isArray(json.follows)) this.#header.follows = json.follows.filter(isId)
    if (Array.isArray(json.unsaved)) this.#header.unsaved = json.unsaved.filter(isUnsaved)
    if (Array.isArray(json.rebuildable))
      this.#header.rebuildable = json.rebuildable.slice(0, MOST_LEFT_OUT).flatMap(leftOutIn)
    if (Array.isArray(json.awaited)) this.#header.awaited = json.awaited.slice(0, MOST_AWAITED).filter(isPlace)
    if (Array.isArray(json.labels)) this.#header.labels = json.labels.filter(isText)
    if (json.attributesRead === true) this.#header.attributesRead = true
    this.#origins = origins
    this.#expected = entries
  }

  #readEntry(json: JsonObject): Entry {
    const {path, mtime, standIn} = json
    if (!isText(path) || (standIn !== undefined && !isText(standIn))) throw this.#damaged('an entry has no path')
    if (isTooLong(path) || isTooLong(standIn ?? '')) throw this.#damaged('a path is too long, or too deep')
    if (!isSafeRelativePath(path) || (standIn !== undefined && !isSafeRelativePath(standIn))) {
      const {message, suggestions} = this.#damaged(
        `the path ${JSON.stringify(standIn ?? path)} could lead outside the backup`,
      )
      throw new UnsafeManifestError(message, suggestions)
    }
    const origin = typeof json.origin === 'number' ? this.#origins[json.origin] : undefined
    const entry = origin && Number.isInteger(mtime) ? typedEntry(json, path, origin, mtime as number) : undefined
    if (!entry) throw this.#damaged(`the entry for ${JSON.stringify(path)} is incomplete`)
    if (standIn !== undefined) entry.standIn = standIn
    if (json.inherited === true) entry.inherited = true
    if (json.attributes === undefined) return entry
    const pairs = isJsonObject(json.attributes) ? Object.entries(json.attributes) : undefined
    if (!pairs?.every(isAttribute)) throw this.#damaged(`the attributes of ${JSON.stringify(path)} cannot be read`)
    entry.attributes = toAttributes(pairs.filter(([name]) => !isMachineMark(name)))
    return entry
  }

  #damaged(why: string): RefreshError {
    return new RefreshError('DAMAGED_MANIFEST', `${this.#where}:${this.#line}: the manifest is damaged: ${why}.`, [
      'Put back a good copy of it, from git or from your sync service.',
      'Failing that, in a plain folder, move it away: `restore` then gives the copies as they are, and `backup --adopt` starts anew.',
    ])
  }
}

function typedEntry(json: JsonObject, path: string, origin: Origin, mtime: number): Entry | undefined {
  const {type, target, size, sha256, kind} = json
  if (type === 'symlink')
    return isText(target) && target && !target.includes('\0') ? {path, type, origin, mtime, target} : undefined
  if (!isText(json.mode) || !/^[0-7]{1,4}$/.test(json.mode)) return undefined
  const mode = Number.parseInt(json.mode, 8)
  if (type === 'directory') {
    return {
      path,
      type,
      origin,
      mtime,
      mode,
      ...(json.implied === true && {implied: true}),
      ...(json.mount === true && {mount: true}),
    }
  }
  if (type !== 'file' || typeof size !== 'number' || !Number.isSafeInteger(size) || size < 0) return undefined
  if (!isText(sha256) || !/^[0-9a-f]{64}$/.test(sha256)) return undefined
  const entry: Entry = {path, type, origin, mtime, mode, size, sha256}
  if (kind === 'generated' || kind === 'sqlite') entry.kind = kind
  const {hardLink, holes} = json
  if (isId(hardLink)) entry.hardLink = hardLink
  if (typeof holes === 'number' && Number.isInteger(holes) && holes > 0 && holes <= size) entry.holes = holes
  return entry
}

export function parseManifest(text: string, where: string): Manifest {
  const reader = new ManifestReader(where)
  reader.addText(text)
  return reader.finish()
}
