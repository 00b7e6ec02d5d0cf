// The to-do list: what of some restores' records is still open on this machine.

import fs from 'node:fs'
import {dirname} from 'node:path'
import type {InstallGroup, Offer, OfferContext, Unavailable} from '../../../sections/installer.js'
import {sectionNamed} from '../../../sections/table.js'
import {reasonOf} from '../../../system/errors.js'
import {osPath} from '../../../system/names.js'
import {type RebuildAdvice, type SectionTodo, stepKey, type TodoRecord} from './records.js'
import {isAnyWritten, untouchedAmong} from './times.js'

export interface TodoList {
  /** Packages and settings. `commands` do the same by hand, where there are any. */
  install: (Pick<InstallGroup, 'name' | 'title' | 'waitsFor'> & {items: string[]; commands: string[]})[]
  signIn: {name: string; how: string}[]
  rebuild: RebuildAdvice[]
  unavailable: Unavailable[]
}

export const isEmpty = (list: TodoList): boolean => Object.values(list).every((items) => items.length === 0)

const unavailableIn = ({unavailable}: Offer): string[] => unavailable.map(({what}) => what)

async function offerWanted({section, saved}: SectionTodo, context: OfferContext): Promise<Offer> {
  try {
    const offer = (await sectionNamed(section).installer?.offer(saved, context)) ?? {groups: [], unavailable: []}
    const groups = offer.groups.flatMap((group) => {
      const steps = group.steps.filter(({name}) => context.wants?.(group.name, name))
      if (steps.length === 0 || (context.only ?? group.name) !== group.name) return []
      return steps.length === group.steps.length ? group : {...group, steps, title: `part of ${group.title}`}
    })
    return {...offer, groups}
  } catch (error) {
    context.signal?.throwIfAborted()
    context.notify({
      level: 'problem',
      message: `the saved ${section} could not be compared with this machine: ${reasonOf(error)}`,
    })
    return {groups: [], unavailable: []}
  }
}

/** A section's steps that are still to do, but for those `taken` already, as from another label's list. */
export async function offerOpen(todo: SectionTodo, taken: ReadonlySet<string>, context: OfferContext): Promise<Offer> {
  const offerOf = (among?: ReadonlySet<string>): Promise<Offer> => {
    const isOpen = (key: string): boolean => !taken.has(key) && !(key in todo.done) && among?.has(key) !== false
    return offerWanted(todo, {...context, wants: (group, step) => isOpen(stepKey(group, step))})
  }
  const offer = await offerOf(todo.left && new Set(todo.left.steps))
  const now = unavailableIn(offer)
  // Something has become possible, whose steps the restore could not know.
  if (context.only || !todo.left?.unavailable.some((what) => !now.includes(what))) return offer
  todo.left = undefined
  return offerOf()
}

export const keysOf = ({name, steps}: InstallGroup): string[] => steps.map((step) => stepKey(name, step.name))

const withoutRepeats = <Item>(items: readonly Item[]): Item[] => [
  ...new Map(items.map((item) => [JSON.stringify(item), item])).values(),
]

const exists = (path: string): boolean => fs.existsSync(osPath(path))

function stillToRebuild(records: readonly TodoRecord[]): RebuildAdvice[] {
  const byKind = new Map<string, RebuildAdvice>()
  for (const {kind, advice, folders, projects} of records.flatMap(({rebuild}) => rebuild)) {
    const isNeeded = (folder: string): boolean =>
      !exists(folder) && (!projects[dirname(folder)] || exists(dirname(folder)))
    const all = [...(byKind.get(kind)?.folders ?? []), ...folders.filter(isNeeded)]
    if (all.length > 0) byKind.set(kind, {kind, advice, folders: [...new Set(all)].sort()})
  }
  return [...byKind.values()]
}

/** Only looks. `contextOf` gives each record its own place for notices, and `onOffer` sees what each section offered. */
export async function todoListOf(
  records: readonly TodoRecord[],
  contextOf: (record: TodoRecord) => OfferContext,
  onOffer?: (record: TodoRecord, offer: Offer) => void,
): Promise<TodoList> {
  const taken = new Set<string>()
  const offers: Offer[] = []
  for (const record of records) {
    for (const todo of record.sections) {
      const offer = await offerOpen(todo, taken, contextOf(record))
      for (const key of offer.groups.flatMap(keysOf)) taken.add(key)
      todo.left ??= {steps: [...taken], unavailable: unavailableIn(offer)}
      offers.push(offer)
      onOffer?.(record, offer)
    }
  }
  const signIns = records.flatMap((record) => record.signIns).filter(({logins}) => !isAnyWritten(logins))
  const unusable = records
    .flatMap((record) => record.unusable)
    .map(({what, why, times}) => ({what, why, paths: untouchedAmong(times)}))
  return {
    install: offers
      .flatMap(({groups}) => groups)
      .map(({name, title, steps, commands = [], waitsFor}) => ({
        name,
        title,
        items: steps.map((step) => step.name),
        commands,
        waitsFor,
      })),
    signIn: withoutRepeats(signIns.map(({name, how}) => ({name, how}))),
    rebuild: stillToRebuild(records),
    unavailable: withoutRepeats([
      ...unusable.filter(({paths}) => paths.length > 0),
      ...offers.flatMap(({unavailable}) => unavailable),
    ]),
  }
}
