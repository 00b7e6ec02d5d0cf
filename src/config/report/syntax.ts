// Text that is not YAML. The usual slips are mended in a copy, so that the mistakes behind them are reported too.
import {BULLET, causeOf, DASH, INVISIBLE, mended as mendedValue, SPECIAL_SPACE} from '../../system/slips.js'
import {checkTree} from '../check.js'
import {SLASH_COMMENT} from '../slash-comments.js'
import {linesOf} from '../text.js'
import {type Position, type Problem, readTree, type Tree} from '../tree.js'

type Advice = Pick<Problem, 'message' | 'fix'>

interface Slip extends Advice {
  pattern: RegExp
  mend(found: string, tabWidth: number): string
  /** With this slip the text may parse, but not as it looks. */
  misleads?: true
}

const LONGEST_MENDED = 2000
const KEY = '(?:^|[\\s{,，])[\\w-]{1,40}'

const SLIPS: Slip[] = [
  {
    pattern: /^\s{0,200}(```|~~~)\w*\s*$/,
    mend: () => '',
    misleads: true,
    message: 'this is a code fence of Markdown, as in a chat window, and no part of the YAML',
    fix: 'Remove this line.',
  },
  {
    pattern: new RegExp(`^\\s{0,200}(…|${DASH}-{0,2})\\s*$`),
    mend: () => '',
    misleads: true,
    message: 'this line holds only an ellipsis or a typographic dash',
    fix: 'Remove this line.',
  },
  {
    pattern: /^> ?(?=\s*[\w-])/,
    mend: () => '',
    misleads: true,
    message: 'this line starts with >, as quoted text in a mail or a chat does',
    fix: 'Take the > out of each line.',
  },
  {
    pattern: new RegExp(`${INVISIBLE}(?<=^[\\s-]{0,200}.|[:\\]}] ?.)`, 'g'),
    mend: () => '',
    misleads: true,
    message: 'there is an invisible character here, as text copied from a web page can have',
    fix: 'Type the line again.',
  },
  {
    pattern: /(?<=^ {0,200})\t[ \t]*(?=[^\s#])/,
    mend: (found, tabWidth) => found.replaceAll('\t', ' '.repeat(tabWidth)),
    message: 'YAML does not allow a tab as indentation',
    fix: 'Indent with spaces.',
  },
  {
    pattern: new RegExp(`(?<=^ {0,200})${SPECIAL_SPACE}\\s*(?=[^\\s#])`),
    misleads: true,
    mend: (found) => ' '.repeat(found.length),
    message: 'this line is indented with no-break or other special spaces, as text copied from a web page can be',
    fix: 'Indent with ordinary spaces.',
  },
  {
    pattern: new RegExp(`(?<=^ {0,200})(${BULLET}\\s|-(?=[a-z]+: ))`),
    mend: () => '- ',
    misleads: true,
    message: 'an item of a list starts with a plain dash and a space, not with a bullet or another dash',
    fix: "Start it with '- '.",
  },
  {
    pattern: new RegExp(`：(?<=${KEY}.) ?|[，、] ?(?=[\\w-]{1,40}[:：])`, 'g'),
    mend: (found) => (found.startsWith('：') ? ': ' : ', '),
    misleads: true,
    message: 'this is a full-width colon or comma, which YAML reads as text',
    fix: "Type ': ' or ', ' with the keyboard set to plain Latin letters.",
  },
  {
    pattern: new RegExp(`${SPECIAL_SPACE}(?<=(?:${KEY}:|^ {0,200}-|[,\\]}]).)`, 'g'),
    mend: () => ' ',
    misleads: true,
    message: 'this is a no-break or other special space, which YAML reads as text',
    fix: 'Type an ordinary space in its place.',
  },
  {
    pattern: /[“”](?<=^[^"#]*"[^"]*)(?=[^"]*$)|[‘’](?<=^[^'#]*[\s[]'[^']*)(?=[^']*$)/,
    mend: (found) => ('“”'.includes(found) ? '"' : "'"),
    message: 'a curly quote does not close a straight one',
    fix: 'Type a straight quote in its place.',
  },
  {
    pattern: /(?<=^\s{0,200}|^[^#'"]{0,500}\s|['"\]}]\s{1,80})\/\/(?![^'"]*['"]\s*[,\]}]).*/,
    mend: () => '',
    ...SLASH_COMMENT,
  },
  {
    pattern: /(?<=^[^#]{0,500}[[{][^'"\]}]{0,500})\$\{HOME\}/g,
    mend: () => '$HOME  ',
    message: 'the braces of ${HOME} clash with the brackets around it',
    fix: 'Write ~ in its place, or put the path in quotes.',
  },
]

function adviceOn({error, column}: Tree['syntaxErrors'][number], line: string): Advice {
  if (error.code === 'MULTIPLE_DOCS') return {message: 'a second YAML document starts here', fix: 'Remove this line.'}
  if (error.code === 'BAD_DQ_ESCAPE') {
    return {message: 'in double quotes, \\ starts an escape, and this is none', fix: "Use 'single quotes'."}
  }
  const odd = mendedValue(line.replace(/\s#.*|[ -~]/g, '.')).slips
  if (odd[0]) return {message: `this is not valid YAML, and the line has ${causeOf(odd)}`, fix: odd[0].fix}
  // The parser's own message may go on to quote the text, which could be a secret.
  const message = `this is not valid YAML: ${error.message.replace(/(:| "|\n).*/s, (rest) => (/^: in|^: between/.test(rest) ? rest : ''))}`
  if (/(^|[\s[{,])\*/.test(line.replace(/'[^']*'|"[^"]*"/g, ''))) {
    return {message, fix: "YAML reads a leading * as an alias. Put a pattern in quotes: '*.xml'"}
  }
  if (/closing|end with/.test(error.message)) return {message, fix: 'Close the quote or bracket, here or further up.'}
  if (error.code === 'BAD_SCALAR_START' || /[[{*]/.test(line[column - 1] ?? '')) {
    return {message, fix: "Put the value in 'single quotes'."}
  }
  return {
    message,
    fix: "Line up keys of one level, follow each with ': ', and put a value that holds any of :#,[]{} in quotes.",
  }
}

function mendedCopy(
  lines: readonly string[],
  tabWidth: number,
  unmended: Tree,
): {text: string; tree: Tree; slips: Problem[]} {
  const slips: Problem[] = []
  const mendLine = (original: string, index: number): string =>
    SLIPS.reduce((line, {pattern, mend, message, fix}) => {
      const column = line.length > LONGEST_MENDED ? 0 : line.search(pattern) + 1
      if (column === 0) return line
      slips.push({line: index + 1, column, message, fix})
      return line.replace(pattern, (found) => mend(found, tabWidth))
    }, original)
  const text = lines.map(mendLine).join('\n')
  return {text, tree: slips.length > 0 ? readTree(text) : unmended, slips}
}

/** `found` is what the checks said, if the text parsed. */
export async function explainFailure(
  original: string,
  originalTree: Tree,
  folder: string,
  found: Problem[] | undefined,
): Promise<Problem[]> {
  const lines = linesOf(original)
  const misleading = (line: string): boolean =>
    line.length <= LONGEST_MENDED && SLIPS.some(({misleads, pattern}) => misleads && line.search(pattern) >= 0)
  if (found && !lines.some(misleading)) return found
  let best = mendedCopy(lines, 2, originalTree)
  for (const tabWidth of original.includes('\t') && original.length < 100_000 ? [4, 8] : []) {
    const attempt = mendedCopy(lines, tabWidth, originalTree)
    if (attempt.tree.syntaxErrors.length < best.tree.syntaxErrors.length) best = attempt
  }
  const {text, tree, slips} = best
  const mendedLines = linesOf(text)
  const inOriginal = <Place extends Position>(at: Place): Place => {
    const indentOf = (among: string[]): number => among[at.line - 1]?.search(/\S|$/) ?? 0
    return {...at, column: Math.max(1, at.column - indentOf(mendedLines) + indentOf(lines))}
  }
  if (tree.syntaxErrors.length === 0 && slips.length > 0) {
    return [...slips, ...(await checkTree(tree, text, folder)).problems.map(inOriginal)]
  }
  // One slip sets off several errors; the first on each line is the one that helps.
  const errors = tree.syntaxErrors.length > 0 ? tree.syntaxErrors.map(inOriginal) : originalTree.syntaxErrors
  const firsts = errors.filter(({line}, index) => line !== errors[index - 1]?.line)
  return [
    ...slips,
    ...firsts.map((at) => ({line: at.line, column: at.column, ...adviceOn(at, lines[at.line - 1] ?? '')})),
  ]
}
