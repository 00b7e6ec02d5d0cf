import {basename} from 'node:path'
import type {Notice} from '../../system/notice.js'
import {shellWord} from '../../system/shell-words.js'
import {parseConfig} from '../load.js'
import {looksLikeConfig} from '../recognise.js'
import {reportOf} from '../report/report.js'
import {configError} from '../text.js'
import {commentText} from '../yaml-text.js'
import {importBackpack} from './backpack.js'
import {importPathsTxt} from './paths-txt.js'

export interface Conversion {
  format: 'paths.txt' | 'backpack'
  /** A whole refresh.yml, which has been checked. */
  yaml: string
  notices: Notice[]
}

const BACKPACK_KEY = /\b(backups|directories|remote_path)["'”“]?\s{0,9}:/
const PATHS_LINE = /^[ \t]*(in|ex)clude[ \t]+(pat|[/~$])/m

/** It quotes nothing, as the file could be one of passwords. */
function otherFileError(text: string, file: string): Error {
  if (/^\s*```/.test(text))
    return configError(
      `${file} starts with \`\`\`, as text copied from a chat or a page does.`,
      'Remove that line and the last.',
    )
  if (looksLikeConfig(text, file)) {
    return configError(
      `${file} is a YAML file for computer-refresh already, and needs no import.`,
      `See what it saves with: computer-refresh files ${shellWord(file)}`,
    )
  }
  return configError(
    `${file} is neither a paths.txt nor Backpack's JSON.`,
    'The one has lines such as "include path /home/me/docs", and the other a list of "backups".',
  )
}

/** The format is told from the text, not from the file's name. */
export async function convert(text: string, file: string): Promise<Conversion> {
  const isJson = /^\s*([{[]|\/[/*])/.test(text)
  const {lines, problems, remarks} = await (isJson ? importBackpack : importPathsTxt)(text)
  if (problems.length > 0)
    throw (isJson ? BACKPACK_KEY : PATHS_LINE).test(text) ? reportOf(problems, text, file) : otherFileError(text, file)

  remarks.sort((a, b) => a.line - b.line)
  const heading = [
    `Imported from ${basename(file)}. See what it saves with: computer-refresh files refresh.yml`,
    ...remarks.map(({line, message}) => `Line ${line} there: ${message}.`),
  ]
  const yaml = [...heading.map(commentText), '', ...lines, ''].join('\n')
  await parseConfig(yaml, `(${basename(file)} as YAML)`)
  const notices = remarks.map(({line, message}): Notice => ({level: 'warning', path: `${file}:${line}`, message}))
  return {format: isJson ? 'backpack' : 'paths.txt', yaml, notices}
}
