// `add`, `remove` and `ignore` for what has no path: a word in a section's list, written as in settings:crontab.

import type {Edit} from '../../config/edit/edits.js'
import type {Label} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import {SECTION_NAMES, type SectionName} from '../../manifest/entry.js'
import {sectionNamed} from '../../sections/table.js'
import {UsageError} from '../../system/errors.js'
import {addEncryptedLabel} from './new-vault.js'
import {type EditSession, quotedNames} from './session.js'
import type {Target} from './target.js'

export interface Choice {
  key: SectionName
  name: string
  /** As it is typed. */
  word: string
  chosenIn(label: Label): readonly string[]
}

/** Undefined for a path. */
export function choiceOf({typed, exists}: Pick<Target, 'typed' | 'exists'>): Choice | undefined {
  const key = exists ? undefined : SECTION_NAMES.find((section) => typed.startsWith(`${section}:`))
  const choices = key && sectionNamed(key).choices
  if (!choices) return undefined
  const name = typed.slice(key.length + 1)
  if (choices.names.includes(name)) return {key, name, word: typed, chosenIn: choices.chosenIn}
  const known = choices.names.map((each) => `${key}:${each}`).join(', ')
  throw new UsageError(`There is no ${typed}.`, [`Write one of: ${known}`])
}

/** Any of them may hold a secret, so it goes to an encrypted label if one of the `candidates` is. */
export async function addChoice(session: EditSession, choice: Choice, candidates: readonly Label[]): Promise<string> {
  const {key, name, word, chosenIn} = choice
  if (candidates.length === 0) return `Added ${word} to "${await addEncryptedLabel(session, {[key]: [name]})}".`
  const lacking = candidates.filter((label) => !chosenIn(label).includes(name))
  const savers = candidates.filter((label) => !lacking.includes(label))
  if (session.options.labels ? lacking.length === 0 : savers.length > 0)
    return `${word} is already saved by ${quotedNames(savers)}.`
  const safest = lacking.find(({destination}) => isEncrypted(destination)) ?? (lacking[0] as Label)
  const labels = session.options.labels ? lacking : [safest]
  await session.draft.apply(...labels.map((label): Edit => ({owner: [label.name], key, append: name})))
  return `Added ${word} to ${quotedNames(labels)}.`
}

export async function removeChoice(session: EditSession, {key, name, word, chosenIn}: Choice): Promise<string> {
  const {draft} = session
  const labels = session.labels.filter((label) => chosenIn(label).includes(name))
  if (labels.length === 0)
    throw new UsageError(`${draft.file} does not list ${word}.`, ['Check the word, and --labels if you gave it.'])
  const editsFor = (label: Label): Edit[] => {
    const list = {owner: [label.name], key}
    const written = draft.itemsAt(list.owner, key)
    if (written.includes(name))
      return written.flatMap((item, at) => (item === name ? {...list, removeAt: at} : [])).reverse()
    // `auto` gives way to a list of all the others.
    const others = chosenIn(label).filter((each) => each !== name)
    return [...others.map((append) => ({...list, append})), {...list, removeAt: 0}]
  }
  await draft.apply(...labels.flatMap(editsFor))
  return `Removed ${word} from ${quotedNames(labels)}.`
}
