// Text that is not YAML. The usual slips are mended in a copy, so that the mistakes behind them are reported too.
import {checkTree} from '../check.js'
import {SLASH_COMMENT} from '../slash-comments.js'
import {linesOf} from '../text.js'
import {type Position, type Problem, readTree, type Tree} from '../tree.js'

type Advice = Pick<Problem, 'message' | 'fix'>

interface Slip extends Advice {
  pattern: RegExp
  mend(found: string, tabWidth: number): string
}

const LONGEST_MENDED = 2000
const SPECIAL_SPACES = /(?<=^ {0,200})[\u00a0\u2000-\u200a\u3000]\s*(?=[^\s#])/

const SLIPS: Slip[] = [
  {
    pattern: /(?<=^ {0,200})\t[ \t]*(?=[^\s#])/,
    mend: (found, tabWidth) => found.replaceAll('\t', ' '.repeat(tabWidth)),
    message: 'YAML does not allow a tab as indentation',
    fix: 'Indent with spaces.',
  },
  {
    pattern: SPECIAL_SPACES,
    mend: (found) => ' '.repeat(found.length),
    message: 'this line is indented with no-break or other special spaces, as text copied from a web page can be',
    fix: 'Indent with ordinary spaces.',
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

function mended(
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

/** `found` is what the checks said, if the text parsed. With special spaces it can parse, but not as it looks. */
export async function explainFailure(
  original: string,
  originalTree: Tree,
  folder: string,
  found: Problem[] | undefined,
): Promise<Problem[]> {
  const lines = linesOf(original)
  if (found && !lines.some((line) => line.length <= LONGEST_MENDED && SPECIAL_SPACES.test(line))) return found
  let best = mended(lines, 2, originalTree)
  for (const tabWidth of original.includes('\t') && original.length < 100_000 ? [4, 8] : []) {
    const attempt = mended(lines, tabWidth, originalTree)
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
