import {safeLengthOf} from '../../catalogue/secrets/in-text.js'
import type {UsageError} from '../../system/errors.js'
import {countOf} from '../../system/quantities.js'
import {configError, linesOf} from '../text.js'
import type {Problem} from '../tree.js'

const MOST_SHOWN = 100
const MOST_ALIKE = 5
const EXCERPT_WIDTH = 160

/** A line break in a key or a file name must not pass for a line of the report. */
const oneLine = (text: string): string => text.replaceAll('\n', '\\n').slice(0, 1000)

function excerptOf(line: string, safeLength: number, {line: number, column}: Problem): string[] {
  const shown = safeLength < line.length ? `${line.slice(0, safeLength)}(hidden)` : line
  const mark = Math.min(column - 1, safeLength)
  const start = Math.max(0, mark - EXCERPT_WIDTH + 40)
  const lead = start > 0 ? '...' : ''
  const text = lead + shown.slice(start, start + EXCERPT_WIDTH) + (shown.length > start + EXCERPT_WIDTH ? '...' : '')
  const gutter = String(number).padStart(4)
  const indent = text.slice(0, lead.length + mark - start).replace(/[^\t]/gu, ' ')
  return [`${gutter} | ${text}`.trimEnd(), `${' '.repeat(gutter.length)} | ${indent}^`]
}

function describe(problem: Problem, lines: readonly string[], file: string): string {
  const {line, column, message, fix, quoted} = problem
  const text = lines[line - 1] ?? ''
  const safeLength = safeLengthOf(text, lines[line - 2] ?? '')
  const safe = (words: string): string => {
    if (!quoted || column <= safeLength) return oneLine(words)
    return oneLine([...'"*&'].reduce((shown, sign) => shown.replaceAll(sign + quoted, `${sign}(hidden)`), words))
  }
  return [
    `${oneLine(file)}:${line}:${column}: ${safe(message)}`,
    ...excerptOf(text, safeLength, problem),
    `  ${safe(fix)}`,
  ].join('\n')
}

/** Of two problems at one place the first is kept, as the second mostly follows from it. Each missing key counts. */
function distinct(problems: readonly Problem[]): Problem[] {
  const seen = new Set<string>()
  return problems.filter(({line, column, message}) => {
    const place = `${line}:${column}${message.includes(' needs ') ? message : ''}`
    return !seen.has(place) && seen.add(place)
  })
}

function withFewAlike(problems: readonly Problem[]): Problem[] {
  const counts = new Map<string, number>()
  return problems.filter(({message}) => {
    const count = (counts.get(message) ?? 0) + 1
    counts.set(message, count)
    return count <= MOST_ALIKE
  })
}

export function reportOf(all: readonly Problem[], text: string, file: string): UsageError {
  const lines = linesOf(text)
  const problems = distinct(all).sort((a, b) => a.line - b.line || a.column - b.column)
  const shown = withFewAlike(problems).slice(0, MOST_SHOWN)
  const parts = shown.map((problem) => describe(problem, lines, file))
  if (problems.length > shown.length) parts.push(`And ${countOf(problems.length - shown.length, 'more mistake')}.`)
  if (problems.length > 1) parts.unshift(`${oneLine(file)} has ${countOf(problems.length, 'mistake')}.`)
  return configError(parts.join('\n\n'))
}
