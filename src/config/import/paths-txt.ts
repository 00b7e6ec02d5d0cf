// paths.txt: lines of `include path P`, `exclude path P` and `exclude pattern REGEX`. An exclusion always wins.
import fs from 'node:fs'
import {basename, dirname, isAbsolute, join, resolve} from 'node:path'
import {RE2JS} from 're2js'
import {isLink, realPath} from '../../system/disk.js'
import {homeDirectory, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import {isFolder, throughHome} from '../../system/places.js'
import {expandHomeInRegex, regexFault} from '../path-values.js'
import {linesOf} from '../text.js'
import type {Problem} from '../tree.js'
import {blockLines, commentText, flowText, literalPath, usualStoredPath} from '../yaml-text.js'
import {type Imported, remarksOnSlips} from './imported.js'

interface Directive {
  line: number
  kind: 'include path' | 'exclude path' | 'exclude pattern'
  value: string
  /** The comment lines above it. */
  comments: string[]
}

const FORMS = 'Each line is "include path P", "exclude path P", "exclude pattern REGEX" or a # comment.'

async function readLine(text: string, line: number): Promise<Omit<Directive, 'comments'> | Problem> {
  const [, lead = '', words = '', value = ''] =
    /^(\s*(include\s+path|exclude\s+path|exclude\s+pattern)\s+)(\S.*)$/s.exec(text.trimEnd()) ?? []
  if (value === '') return {line, column: text.search(/\S/) + 1, message: 'this is not a line of paths.txt', fix: FORMS}
  const kind = words.replace(/\s+/, ' ') as Directive['kind']
  const at = {line, column: lead.length + 1}
  if (kind === 'exclude pattern') {
    // In a refresh.yml, but not here, ^~/ is the home directory.
    const regex = value.replace(/^\^~/, '^\\~')
    const fault = await regexFault(expandHomeInRegex(regex))
    if (!fault) return {line, kind, value: regex}
    return {...at, message: `this pattern is not valid: ${fault}`, fix: 'Write a regular expression in RE2 syntax.'}
  }
  const path = value.replace(/\$HOME\b|\$\{HOME\}/g, homeDirectory)
  if (isAbsolute(path)) return {line, kind, value: resolve(path)}
  const fix = /^['"“”„‘’«]/.test(path)
    ? 'Remove the quotes: they count as part of the path.'
    : 'Start it with / or $HOME.'
  return {...at, message: 'this path is not absolute', fix}
}

/** paths.txt follows no link, not even one that is itself included. The home is where it is, however it is reached. */
const isSavedAsLink = (path: string): boolean => path !== homeDirectory() && isLink(path)

const isWalked = (path: string): boolean => isFolder(path) && !isSavedAsLink(path)

const realPlaceOf = (path: string): string =>
  isWalked(path) ? realPath(path) : join(realPath(dirname(path)), basename(path))

/** Where an include really is, if another holds a link that leads to it. That link is saved as a link. */
function behindLink(inner: string, includes: readonly Directive[]): string | undefined {
  const real = realPlaceOf(inner)
  const isBehind = includes.some(({value: outer}) => {
    const below = pathBelow(outer, inner)
    return below && join(realPlaceOf(outer), below) !== real
  })
  return isBehind ? throughHome(real) : undefined
}

/** Rules are not asked about a mapping's own `from`, so an exclusion that covers an include is applied here. */
function excludes({kind, value}: Directive, path: string): boolean {
  if (kind === 'exclude path') return isWithin(value, path)
  return kind === 'exclude pattern' && RE2JS.compile(expandHomeInRegex(value)).test(path)
}

function mappingLines(directives: readonly Directive[], remarks: Imported['remarks']): string[] {
  const includes = directives.filter(({kind}) => kind === 'include path')
  const kept = includes.filter(({line, value}) => {
    const exclusion = directives.find((directive) => excludes(directive, value))
    if (exclusion)
      remarks.push({line, message: `${withTilde(value)} is left out, as line ${exclusion.line} excludes it`})
    else if (isSavedAsLink(value)) {
      const message = `${withTilde(value)} is a link, and is saved as one. To save what it leads to, add ${withTilde(throughHome(realPath(value)))}`
      remarks.push({line, message})
    } else if (!fs.existsSync(value)) {
      remarks.push({line, message: `${withTilde(value)} is not on this machine; backup will report it as missing`})
    }
    return !exclusion
  })
  const placed = kept.map((include) => {
    const real = behindLink(include.value, kept)
    if (real === undefined) return include
    const message = `${withTilde(include.value)} lies behind a link, so it is saved, and exclusions see it, as ${withTilde(real)}`
    remarks.push({line: include.line, message})
    return {...include, value: real}
  })
  return placed.flatMap(({line, value, comments}) => {
    if (placed.some((other) => (other.value === value ? other.line < line : isWithin(other.value, value)))) {
      return [...comments, commentText(`${withTilde(value)} is part of another mapping.`)]
    }
    const from = isWalked(value) ? value : dirname(value)
    const to = usualStoredPath(from)
    const files = from === value ? undefined : [literalPath(basename(value))]
    return [...comments, `- ${flowText({from: withTilde(from), to, files})}`]
  })
}

function ruleLines({kind, value, comments}: Directive): string[] {
  if (kind === 'include path') return []
  const test = kind === 'exclude path' ? {path: withTilde(value)} : {'absolute-regex': value}
  return [...comments, `- ${flowText({...test, action: 'exclude'})}`]
}

export async function importPathsTxt(text: string): Promise<Imported> {
  const imported: Imported = {lines: [], problems: [], remarks: []}
  const directives: Directive[] = []
  const comments: string[] = []
  for (const [index, line] of linesOf(text).entries()) {
    if (line.trim().startsWith('#')) comments.push(commentText(line.trim().slice(1).trim()).trimEnd())
    else if (line.trim() !== '') {
      const read = await readLine(line, index + 1)
      if ('message' in read) imported.problems.push(read)
      else directives.push({...read, comments: comments.splice(0)})
    }
  }
  for (const {line, kind, value} of directives)
    for (const message of remarksOnSlips(value, kind === 'exclude pattern' ? 'regex' : 'path'))
      imported.remarks.push({line, message})
  const mappings = mappingLines(directives, imported.remarks)
  if (mappings.length === 0 && imported.problems.length === 0) {
    const fix = 'Add a line "include path P" for something that no other line excludes.'
    imported.problems.push({line: 1, column: 1, message: 'this file includes nothing', fix})
  }
  imported.lines = blockLines('backup', [
    "# paths.txt names no destination. A relative path starts at this file's folder.",
    'destination: {type: zip, path: backup.zip}',
    ...blockLines('mappings', mappings),
    ...blockLines('rules', directives.flatMap(ruleLines)),
    ...comments,
  ])
  return imported
}
