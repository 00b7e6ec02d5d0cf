import type {EditResult} from '../operations/edit/session.js'
import {printNotices} from './notices.js'
import {outStyle, plain, plainLines, print} from './terminal.js'

export function printEdit({outcomes, lines, notices}: EditResult): void {
  for (const outcome of outcomes) print(plain(outcome))
  for (const {change, line, text} of lines) {
    const [sign, style] = change === 'added' ? ['+', outStyle.green] : ['-', outStyle.red]
    print(style(`${String(line).padStart(4)} ${sign} ${plainLines(text)}`))
  }
  printNotices(notices, true)
}
