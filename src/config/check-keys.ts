// Checks that involve several keys of one label. They read the tree, so that they run even if a value is wrong.
import {isMap} from 'yaml'
import {expandHomeInRegex, regexFault} from './path-values.js'
import {ruleTests} from './schema.js'
import {type Branch, itemsOf, type Problem} from './tree.js'

const SECTIONS = ['mappings', 'listings', 'app-config', 'packages', 'settings']

function rulesIn(label: Branch): Branch[] {
  const owners = [label, ...itemsOf(label.children.get('mappings')), ...itemsOf(label.children.get('app-config'))]
  return owners.flatMap((owner) => itemsOf(owner.children.get('rules'))).filter((rule) => isMap(rule.node))
}

async function* ruleProblems({children, at}: Branch): AsyncGenerator<Problem> {
  const tests = Object.keys(ruleTests)
  if ([...children.keys()].every((key) => key === 'name' || key === 'action' || key === 'paths')) {
    yield {...at, message: 'this rule has no test', fix: `Add one of: ${tests.join(', ')}.`}
  }
  const action = children.get('action')?.value
  const paths = children.get('paths')?.keyAt
  if (action === 'map' && !paths) {
    yield {...at, message: 'action: map needs paths', fix: 'Add the children to take, such as paths: [src].'}
  } else if (action !== 'map' && paths) {
    yield {...paths, message: 'paths goes only with action: map', fix: 'To test for one path, write path.'}
  }
  for (const key of ['regex', 'absolute-regex']) {
    const regex = children.get(key)
    if (typeof regex?.value !== 'string') continue
    const reason = await regexFault(key === 'regex' ? regex.value : expandHomeInRegex(regex.value))
    const fix = "Use RE2 syntax, which has no lookaround or backreferences. For a pattern like '*.log', use glob."
    if (reason) yield {...regex.at, message: `${key} is not valid: ${reason}`, fix}
  }
}

/** `isWellFormed` is false when a value is wrong, such as a misspelled section, which then is the thing to report. */
export async function keyProblems(name: string, label: Branch, isWellFormed: boolean): Promise<Problem[]> {
  const problems: Problem[] = []
  const at = label.keyAt ?? label.at
  if (name.trim() === '' || /[\p{Cc}\p{Cs}]/u.test(name)) {
    problems.push({...at, message: 'a label needs a name of printable text', fix: 'Rename it.'})
  }
  const hasContent = (key: string): boolean => {
    const section = label.children.get(key)
    return section !== undefined && (section.children.size > 0 || typeof section.value === 'string')
  }
  if (isWellFormed && !SECTIONS.some(hasContent)) {
    problems.push({...at, message: `the label "${name}" saves nothing`, fix: `Add one of: ${SECTIONS.join(', ')}.`})
  }
  for (const [key, {keyAt = at}] of label.children.get('listings')?.children ?? []) {
    if (typeof key !== 'string' || !/^$|^__proto__$|[/\\\p{Cc}]/u.test(key)) continue
    problems.push({...keyAt, message: "a listing's name must be a plain file name", fix: 'Rename it, with no slash.'})
  }
  const schedule = label.children.get('schedule')
  if (schedule && isMap(schedule.node) && [...schedule.children.values()].every((part) => itemsOf(part).length === 0)) {
    problems.push({...schedule.at, message: 'this schedule names no time', fix: 'Add daily, every or continuous.'})
  }
  for (const rule of rulesIn(label)) for await (const problem of ruleProblems(rule)) problems.push(problem)
  return problems
}
