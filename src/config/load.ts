import {dirname, resolve} from 'node:path'
import {shellPath} from '../system/shell-words.js'
import {checkTree} from './check.js'
import {namesOf} from './names.js'
import {configError, MAX_TEXT_BYTES, readTextFile, type TextFile, tooLargeError} from './text.js'
import {readTree} from './tree.js'
import type {Config} from './types.js'

const WRONG_FILE_FIX =
  'Give the path of your YAML file, or run this in its folder. If you have none yet: computer-refresh init'

/** Checks the whole text, and throws one UsageError that reports every mistake. Relative paths start beside `file`. */
export async function parseConfig(text: string, file: string): Promise<Config> {
  if (text.length > MAX_TEXT_BYTES) throw tooLargeError(file)
  const path = resolve(file)
  const tree = readTree(text)
  const checked = tree.syntaxErrors.length === 0 ? await checkTree(tree, text, dirname(path)) : undefined
  if (checked?.problems.length === 0)
    return {file: path, labels: checked.labels, names: namesOf(checked.labels, tree.root)}

  if (text.startsWith('{\\rtf')) {
    throw configError(`${file}:1:1: this is rich text, as a word processor saves it.`, 'Save it again as plain text.')
  }
  const {looksLikeConfig, looksImportable} = await import('./recognise.js')
  if (!looksLikeConfig(text, file)) {
    const imported = `It looks like another tool's list. To make a YAML file of it: computer-refresh import ${shellPath(path)}`
    throw configError(
      `${file} is not a YAML file for computer-refresh: it has no label with a destination.`,
      looksImportable(text) ? imported : WRONG_FILE_FIX,
    )
  }
  const {explainFailure} = await import('./report/syntax.js')
  const problems = await explainFailure(text, tree, dirname(path), checked?.problems)
  throw (await import('./report/report.js')).reportOf(problems, text, file)
}

export function readConfigFile(file: string): TextFile {
  return readTextFile(file, WRONG_FILE_FIX)
}

/** Reads and checks a refresh.yml. */
export async function loadConfig(file: string): Promise<Config> {
  return parseConfig(readConfigFile(file).text, file)
}
