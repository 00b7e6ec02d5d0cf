// Edits to the lists of a YAML file. Each is made twice, to the text and to the plain value, and the two must agree.
import {isDeepStrictEqual} from 'node:util'
import {isMap, isScalar, isSeq, type ParsedNode, type YAMLMap} from 'yaml'
import {RefreshError} from '../../system/errors.js'
import {type Branch, branchAt, type KeyPath, readTree, type Value} from '../tree.js'
import {Splicer} from './splice.js'

/**
 * `owner` leads to a label, mapping or the like; the index 0 in it also stands for a single value in place of a list.
 * Removing a list's last item removes its key.
 */
export type Edit = {owner: KeyPath; key: string} & ({append: Value} | {prepend: Value} | {removeAt: number})

type Fields = Record<PropertyKey, Value>

function valueAt(top: Value, path: KeyPath): Value {
  let value = top
  for (const key of path) if (key !== 0 || Array.isArray(value)) value = (value as Fields)[key] ?? ''
  return value
}

/** Unlike structuredClone, this gives each use of an anchor a copy of its own. */
function copyOf(value: Value): Value {
  return JSON.parse(JSON.stringify(value)) as Value
}

function applyToValue(top: Value, edit: Edit): void {
  // An owner such as `audit` may not have been written yet.
  const parent = valueAt(top, edit.owner.slice(0, -1)) as Fields
  if (valueAt(top, edit.owner) === '') parent[edit.owner.at(-1) as PropertyKey] = {}
  const owner = valueAt(top, edit.owner) as Fields
  const items = [owner[edit.key] ?? []].flat()
  if ('removeAt' in edit) owner[edit.key] = items.toSpliced(edit.removeAt, 1)
  else owner[edit.key] = 'append' in edit ? [...items, edit.append] : [edit.prepend, ...items]
}

/** An empty list means the same as none. */
function withoutEmptyLists(value: Value): Value {
  return JSON.parse(
    JSON.stringify(value, (_, inner) => (Array.isArray(inner) && inner.length === 0 ? undefined : inner)),
  )
}

function meansTheSame(one: Value, other: Value): boolean {
  return isDeepStrictEqual(withoutEmptyLists(one), withoutEmptyLists(other))
}

function indexOfKey(map: YAMLMap.Parsed, key: PropertyKey): number {
  return map.items.findIndex((pair) => isScalar(pair.key) && pair.key.source === key)
}

/** Gives a key or an item a new value in the place where it stands, be that an alias or a merge. */
function overwrite(splicer: Splicer, parent: ParsedNode | null, key: PropertyKey, value: Value): string {
  if (isSeq(parent)) return splicer.replace(parent.items[key as number] as ParsedNode, value)
  const map = parent as YAMLMap.Parsed
  const written = map.items[indexOfKey(map, key)]?.value
  return written ? splicer.replace(written, value) : splicer.addKey(map, String(key), value)
}

/** `wanted` is the whole file's value with this edit made. */
function applyToText(text: string, root: Branch, edit: Edit, wanted: Value): string {
  const splicer = new Splicer(text)
  const path = [...edit.owner, edit.key]
  let [owner, branch]: [Branch, Branch] = [root, root]
  for (const [depth, key] of path.entries()) {
    if (key === 0 && !isSeq(branch.node)) continue
    const child = branch.children.get(key)
    // What is borrowed from an anchor is written out here, since the anchor may serve others.
    if (!child || child.borrowed) return overwrite(splicer, branch.node, key, valueAt(wanted, path.slice(0, depth + 1)))
    ;[owner, branch] = [branch, child]
  }
  const items = valueAt(wanted, path) as Value[]
  const map = owner.node as YAMLMap.Parsed
  if (items.length === 0) {
    const withoutKey = splicer.remove(map, indexOfKey(map, edit.key))
    // A key of the same name that a merge brings would show through, and must be covered by an empty list.
    if (!Object.hasOwn(valueAt(readTree(withoutKey).root.value, edit.owner) as Fields, edit.key)) return withoutKey
  }
  if (items.length === 0 || !isSeq(branch.node)) return overwrite(splicer, map, edit.key, items)
  if ('removeAt' in edit) return splicer.remove(branch.node, edit.removeAt)
  return 'append' in edit ? splicer.append(branch.node, edit.append) : splicer.prepend(branch.node, edit.prepend)
}

function refusal(file: string, root: Branch, edits: readonly Edit[]): RefreshError {
  const branches = edits.flatMap(({owner, key}) =>
    [...owner, key].map((_, depth, path) => branchAt(root, path.slice(0, depth + 1))),
  )
  const anchored = branches.findLast(({node, borrowed}) => node?.anchor && !borrowed && (isMap(node) || isSeq(node)))
  const {at, keyAt = at} = anchored ?? branches.at(-1) ?? root
  const why = anchored ? `it is shared through the anchor &${anchored.node?.anchor}` : 'of how it is written'
  return new RefreshError(
    'CANNOT_EDIT',
    `${file}:${keyAt.line}: this cannot be edited without changing something else, because ${why}.`,
    ['The file is as it was. Make this change in your editor.'],
  )
}

/** The text with the edits made in turn, and all else as it was. Throws if that would mean anything but the edits. */
export function applyEdits(original: string, edits: readonly Edit[], file: string): string {
  const before = readTree(original)
  const wanted = copyOf(before.root.value)
  let [text, tree] = [original, before]
  for (const edit of edits) {
    const expected = copyOf(valueAt(wanted, edit.owner))
    applyToValue(wanted, edit)
    const present = valueAt(tree.root.value, edit.owner)
    // An earlier edit may have made this one too, through an anchor.
    if (meansTheSame(present, valueAt(wanted, edit.owner))) continue
    if (!meansTheSame(present, expected)) throw refusal(file, before.root, edits)
    text = applyToText(text, tree.root, edit, wanted)
    tree = readTree(text)
    if (tree.syntaxErrors.length > 0 || tree.problems.length > 0) throw refusal(file, before.root, [edit])
  }
  if (!meansTheSame(tree.root.value, wanted)) throw refusal(file, before.root, edits)
  return text
}
