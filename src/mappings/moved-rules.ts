import type {Mapping, RuleSpec} from '../config/types.js'
import {afterMoves} from '../ledger/moved-folders.js'
import type {Notify} from '../system/notice.js'
import {pathBelow} from '../system/paths.js'
import {compileRules} from '../walker/compile-rules.js'
import type {Rule, WalkItem} from '../walker/rule.js'

const NO_PLACE = {glob: undefined, path: undefined, regex: undefined, absoluteRegex: undefined}

function placeTestsOf({line, glob, path, regex, absoluteRegex}: RuleSpec): RuleSpec {
  return {line, glob, path, regex, absoluteRegex, action: 'exclude'}
}

/** Rules for one walk of a mapping. What they say of a tool's old folder also holds in the one that it was moved to. */
export async function rulesFor({from, moved}: Mapping, specs: readonly RuleSpec[], notify: Notify): Promise<Rule[]> {
  const rules = await compileRules(specs, from, notify)
  if (!moved) return rules
  const {root, folders, without} = moved
  const ofPlace = await compileRules(specs.map(placeTestsOf), root)
  const ofContent = await compileRules(
    specs.map((spec) => ({...spec, ...NO_PLACE})),
    from,
    notify,
  )
  const back = folders.map(({from, to}) => ({from: to, to: from}))
  const placesOf = ({path, name, type}: WalkItem): WalkItem[] =>
    [...new Set([path, afterMoves(path, back)])].map(
      (place) => ({path: place, relativePath: pathBelow(root, place) ?? place, name, type}) as WalkItem,
    )
  return [
    {
      name: "the move of these settings to this system's folder",
      matches: ({path}) => without.includes(path),
      action: () => 'exclude',
    },
    ...rules.map((rule, index) => ({
      ...rule,
      isSteady: ofContent[index]?.isSteady,
      matches: (item: WalkItem) =>
        placesOf(item).some((place) => ofPlace[index]?.matches(place)) && ofContent[index]?.matches(item) === true,
    })),
  ]
}
