// What a source's walk met, kept to judge the names that matched nothing on the way.
import type {TypedName} from '../../../config/types.js'
import type {FolderSource, Found} from '../../../sections/source.js'
import {parentOf, pathBelow} from '../../../system/paths.js'
import {mended} from '../../../system/slips.js'
import type {WalkItem} from '../../../walker/rule.js'
import {itemAt} from '../../../walker/traverse.js'
import type {Ground} from './diagnose.js'
import type {Test} from './meaning.js'

const MOST_COMPARED = 10_000

export interface Walk extends Ground {
  source: FolderSource
  found: readonly Found[]
  leftOut: WalkItem[]
}

function itemOf(from: string, {source, type}: Found): WalkItem | undefined {
  const relativePath = typeof source === 'string' ? pathBelow(from, source) : undefined
  return relativePath ? itemAt(from, relativePath, type) : undefined
}

export function someItem({from, found}: Walk, test: Test): boolean {
  return found.some((each) => {
    const item = itemOf(from, each)
    return item !== undefined && test(item)
  })
}

/** Of a very large walk: its first finds, and those whose name shares the start or end of a word with one of `names`. */
function worthComparing(found: readonly Found[], names: readonly TypedName[]): readonly Found[] {
  if (found.length <= MOST_COMPARED) return found
  const words = names.flatMap(({text}) => mended(text).text.match(/[\p{L}\p{N}]{2,}/gu) ?? [])
  const parts = new RegExp(`(?:${words.flatMap((word) => [word.slice(0, 3), word.slice(-3)]).join('|')})[^/]*$`, 'i')
  const alike = found.filter(({path}, index) => index >= MOST_COMPARED && parts.test(path))
  return [...found.slice(0, MOST_COMPARED), ...alike.slice(0, MOST_COMPARED)]
}

export function walkOf(source: FolderSource, found: readonly Found[], leftOut: WalkItem[], names: TypedName[]): Walk {
  const {from} = source.spec
  let items: WalkItem[] | undefined
  // A folder that is only searched is known by what was left out of it.
  const searched = (): WalkItem[] =>
    [...new Set(leftOut.map(({relativePath}) => parentOf(relativePath)))].map((path) => itemAt(from, path, 'directory'))
  const all = (): WalkItem[] => [
    ...leftOut,
    ...searched(),
    ...worthComparing(found, names).flatMap((each) => itemOf(from, each) ?? []),
  ]
  return {source, from, found, leftOut, items: () => (items ??= all())}
}
