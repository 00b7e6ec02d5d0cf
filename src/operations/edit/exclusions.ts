import type {Edit} from '../../config/edit/edits.js'
import type {KeyPath} from '../../config/tree.js'
import type {Label, RuleSpec} from '../../config/types.js'
import {literalGlob} from '../../config/yaml-text.js'
import {pathBeforeMoves} from '../../mappings/moved-settings.js'
import {folderSourcesOf, rootsOf} from '../../sections/table.js'
import {childPath, pathBelow} from '../../system/paths.js'
import type {EditSession} from './session.js'
import {anchoredGlob, type Target} from './target.js'

/** Whether a rule is only about this target: it has its glob, or its exact path in any spelling. */
function isOnlyAbout(
  {line, name, action, glob, path, ...tests}: RuleSpec,
  target: Target,
  roots: readonly string[],
): boolean {
  if (Object.keys(tests).length > 0 || (glob !== undefined && path !== undefined)) return false
  const relative = roots.flatMap((root) => pathBelow(root, target.path) ?? [])
  if (path !== undefined) return target.glob === undefined && [target.path, ...relative].includes(path)
  const anchored = relative.flatMap((below) => {
    const spelled = childPath(literalGlob(below), target.glob ?? '')
    return [`/${spelled}`, `./${spelled}`, ...(spelled.includes('/') ? [spelled] : [])]
  })
  const bare = (text = ''): string => text.replace(/(?<=.)\/+$/, '')
  return [target.typed, anchoredGlob(target), ...anchored].map(bare).includes(bare(glob))
}

/** Edits that take out each rule of the label, its mappings and its app-config with this action on the target alone. */
export function removalsOfRules(
  session: EditSession,
  label: Label,
  target: Target,
  action: 'include' | 'exclude',
): Edit[] {
  const owners: [KeyPath, RuleSpec[], string[]][] = [
    [[label.name], label.rules, rootsOf(label).map(({from}) => from)],
    ...folderSourcesOf(label).map(({origin, index, spec}): [KeyPath, RuleSpec[], string[]] => [
      [label.name, origin.section, index],
      spec.rules,
      [spec.from],
    ]),
  ]
  const spellings = [target, {...target, path: pathBeforeMoves(target.path)}]
  return owners.flatMap(([owner, rules, roots]) => {
    const found = rules.flatMap((rule, index) =>
      rule.action === action && spellings.some((each) => isOnlyAbout(rule, each, roots)) ? index : [],
    )
    const ruleCount = found.length === 0 ? 0 : session.draft.itemsAt(owner, 'rules').length
    return found
      .reverse()
      .map((index) =>
        index < ruleCount
          ? {owner, key: 'rules', removeAt: index}
          : {owner, key: 'exclude', removeAt: index - ruleCount},
      )
  })
}
