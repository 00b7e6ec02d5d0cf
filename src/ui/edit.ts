import type {EditResult} from '../operations/edit/session.js'
import {countOf} from '../system/quantities.js'
import {printNotices} from './notices.js'
import {outStyle, plain, plainLines, print} from './terminal.js'

export function printEdit({outcomes, lines, moved, notices}: EditResult): void {
  for (const outcome of outcomes) print(plain(outcome))
  if (moved) print(`That ${moved.direction === 'in' ? 'adds' : 'leaves out'} ${countOf(moved.files, 'file')}.`)
  for (const {change, line, text} of lines) {
    const [sign, style] = change === 'added' ? ['+', outStyle.green] : ['-', outStyle.red]
    print(style(`${String(line).padStart(4)} ${sign} ${plainLines(text)}`))
  }
  printNotices(notices, true)
}
