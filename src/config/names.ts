// Each name and pattern of a label as it was typed, so that one which selects nothing can be pointed at.
import {type Branch, branchAt, itemsOf} from './tree.js'
import type {Label, NameKey, TypedName} from './types.js'

const RULE_KEYS = ['glob', 'regex', 'absolute-regex', 'path', 'contains', 'shell', 'paths'] as const

type Name = Omit<TypedName, 'label'>
type Owner = TypedName['owner']

function namesAt(branch: Branch | undefined, key: NameKey, owner?: Owner, takes = true): Name[] {
  return itemsOf(branch).flatMap(({value, at}) =>
    typeof value === 'string' ? {key, text: value, line: at.line, takes, ...(owner && {owner})} : [],
  )
}

function ruleNames({children}: Branch, owner?: Owner): Name[] {
  const inRules = itemsOf(children.get('rules')).flatMap((rule) => {
    const takes = rule.children.get('action')?.value !== 'exclude'
    return RULE_KEYS.flatMap((key) => namesAt(rule.children.get(key), key, owner, takes))
  })
  return [...inRules, ...namesAt(children.get('exclude'), 'exclude', owner, false)]
}

function sourceNames(source: Branch, owner: NonNullable<Owner>): Name[] {
  const own = (['from', 'to', 'files', 'pattern', 'filter'] as const).flatMap((key) =>
    namesAt(source.children.get(key), key, owner),
  )
  const plucked = (['files', 'directories'] as const).flatMap((kind) =>
    (['include', 'exclude'] as const).flatMap((verb) =>
      namesAt(source.children.get(kind)?.children.get(verb), `${kind}.${verb}`, owner, verb === 'include'),
    ),
  )
  return [...own, ...plucked, ...ruleNames(source, owner)]
}

function labelNames(label: Branch): Name[] {
  const {children} = label
  const destination = children.get('destination')
  return [
    ...namesAt(destination?.children.get('path') ?? destination, 'destination'),
    ...namesAt(destination?.children.get('prefix'), 'prefix'),
    ...namesAt(destination?.children.get('remote'), 'remote'),
    ...(['mappings', 'app-config'] as const).flatMap((section) =>
      itemsOf(children.get(section)).flatMap((source, index) => sourceNames(source, {section, index})),
    ),
    ...[...(children.get('listings')?.children.values() ?? [])].flatMap((folder) => namesAt(folder, 'listings')),
    ...ruleNames(label),
    ...namesAt(children.get('audit')?.children.get('ignore'), 'audit.ignore'),
  ]
}

export function namesOf(labels: readonly Label[], root: Branch): TypedName[] {
  return labels.flatMap(({name: label}) => labelNames(branchAt(root, [label])).map((name) => ({label, ...name})))
}
