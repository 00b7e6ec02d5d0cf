import {isAbsolute, posix} from 'node:path'
import {isSystemError, RefreshError} from '../system/errors.js'
import {osPath} from '../system/names.js'
import {isSafeRelativePath, pathBelow} from '../system/paths.js'
import type {Rule, RuleAnswer, WalkItem} from './rule.js'

interface Verdict {
  rule?: Rule
  excluded?: true
  mapped?: string[]
}

const NO_VERDICT: Verdict = {}

function ruleError(rule: Rule, item: WalkItem, why: string): RefreshError {
  return new RefreshError('RULE_FAILED', `${item.path}: the rule "${rule.name}" failed: ${why}`)
}

function mappedPaths(rule: Rule, item: WalkItem, paths: readonly string[]): string[] {
  if (item.type !== 'directory') throw ruleError(rule, item, 'only a directory can be replaced by its children')
  return paths.map((path) => {
    const normal = posix.normalize(path).replace(/\/$/, '')
    const below = isAbsolute(path) ? pathBelow(item.path, normal) : normal
    if (below === undefined || !isSafeRelativePath(below)) throw ruleError(rule, item, `${path} is not inside it`)
    return below
  })
}

/** Rules come from JavaScript callers too, so an answer may be anything. */
function isAnswer<Key extends string>(answer: unknown, key: Key): answer is Record<Key, unknown> {
  return typeof answer === 'object' && answer !== null && key in answer
}

/** A promise would pass for true. */
function atOnce<Answer>(answer: Answer, rule: Rule, item: WalkItem): Answer {
  if (!isAnswer(answer, 'then')) return answer
  Promise.resolve(answer).catch(() => {})
  throw ruleError(rule, item, 'it gave a promise, and a rule must answer at once')
}

function ask(rule: Rule, item: WalkItem): RuleAnswer {
  try {
    return atOnce(rule.matches(item), rule, item) ? atOnce(rule.action(item), rule, item) : 'skip'
  } catch (error) {
    if (!isSystemError(error)) throw error
    // A rule's trouble with some other file must not pass for this item having vanished.
    const isAboutItem = 'path' in error && error.path === osPath(item.path).toString()
    throw isAboutItem ? error : ruleError(rule, item, error.message)
  }
}

export function judge(rules: readonly Rule[], item: WalkItem): Verdict {
  let verdict = NO_VERDICT
  for (const rule of rules) {
    if (rule.onlyFor !== undefined && rule.onlyFor !== item.type) continue
    const answer = ask(rule, item)
    if (answer === 'skip') continue
    if (answer === 'include') verdict = {rule}
    else if (answer === 'include-absolute') return {rule}
    else if (answer === 'exclude') return {rule, excluded: true}
    else if (
      isAnswer(answer, 'map') &&
      Array.isArray(answer.map) &&
      answer.map.every((path) => typeof path === 'string')
    )
      return {rule, mapped: mappedPaths(rule, item, answer.map)}
    else if (isAnswer(answer, 'fail')) throw ruleError(rule, item, String(answer.fail))
    else throw ruleError(rule, item, `its action gave ${JSON.stringify(answer)}, which is no answer`)
  }
  return verdict
}
