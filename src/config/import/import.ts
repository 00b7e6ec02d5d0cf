import {basename} from 'node:path'
import type {Notice} from '../../system/notice.js'
import {parseConfig} from '../load.js'
import {reportOf} from '../report/report.js'
import {commentText} from '../yaml-text.js'
import {importBackpack} from './backpack.js'
import {importPathsTxt} from './paths-txt.js'

export interface Conversion {
  format: 'paths.txt' | 'backpack'
  /** A whole refresh.yml, which has been checked. */
  yaml: string
  notices: Notice[]
}

/** The format is told from the text, not from the file's name. */
export async function convert(text: string, file: string): Promise<Conversion> {
  const isJson = /^\s*([{[]|\/[/*])/.test(text)
  const {lines, problems, remarks} = await (isJson ? importBackpack : importPathsTxt)(text)
  if (problems.length > 0) throw reportOf(problems, text, file)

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
