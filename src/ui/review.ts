import {
  createPrompt,
  isDownKey,
  isEnterKey,
  isSpaceKey,
  isUpKey,
  useKeypress,
  usePagination,
  useState,
} from '@inquirer/core'
import type {Decision, ReviewResult} from '../operations/review.js'
import type {Finding} from '../sections/finding.js'
import {printAudit} from './audit.js'
import {printBackup} from './backup.js'
import {printEdit} from './edit.js'
import {ask} from './prompts.js'
import {errStyle, plain, plainPath} from './terminal.js'

const KEYS: Record<string, Decision> = {s: 'save', g: 'letGo', l: 'later'}
const NEXT: Record<Decision, Decision> = {save: 'letGo', letGo: 'later', later: 'save'}
const MARKS: Record<Decision, string> = {
  save: errStyle.green('[save]  '),
  letGo: errStyle.red('[let go]'),
  later: errStyle.yellow('[later] '),
}
const HELP = 's: save   g: let go   l: decide later   capitals: all   up/down: move   enter: done'

/** Everything starts as saved, so that Enter alone loses nothing. */
const checklist = createPrompt<Decision[], {findings: readonly Finding[]}>(({findings}, done) => {
  const [decisions, setDecisions] = useState<Decision[]>(findings.map(() => 'save'))
  const [active, setActive] = useState(0)
  const [isDone, setDone] = useState(false)
  useKeypress((key, line) => {
    const chosen = KEYS[key.name]
    const move = (by: number): void => setActive(Math.max(0, Math.min(findings.length - 1, active + by)))
    line.clearLine(0)
    if (isEnterKey(key)) {
      setDone(true)
      done(decisions)
    } else if (isUpKey(key)) move(-1)
    else if (isDownKey(key)) move(1)
    else if (isSpaceKey(key)) setDecisions(decisions.with(active, NEXT[decisions[active] as Decision]))
    else if (chosen && 'shift' in key && key.shift) setDecisions(decisions.map(() => chosen))
    else if (chosen) {
      setDecisions(decisions.with(active, chosen))
      move(1)
    }
  })
  const page = usePagination({
    items: findings,
    active,
    loop: false,
    pageSize: Math.max(5, (process.stderr.rows || 24) - 8),
    renderItem: ({item, index, isActive}) =>
      `${isActive ? '>' : ' '} ${MARKS[decisions[index] as Decision]} ${plainPath(item.path ?? item.subject ?? '')}`,
  })
  const tally = (decision: Decision): number => decisions.filter((each) => each === decision).length
  const summary = `${tally('save')} to save, ${tally('letGo')} to let go, ${tally('later')} for later`
  if (isDone) return summary
  const about = plain(findings[active]?.message ?? '')
  return [errStyle.bold('What should become of each?'), page, '', about, summary, errStyle.dim(HELP)].join('\n')
})

export function askWhatToKeep(findings: readonly Finding[]): Promise<Decision[]> {
  return ask((_, context) => checklist({findings}, context))
}

export function printReview(result: ReviewResult, verbose: boolean): void {
  for (const edit of result.edits) printEdit(edit)
  if (result.backup) printBackup(result.backup, false, false)
  printAudit(result, verbose)
}
