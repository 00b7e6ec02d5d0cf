// What a backup's package lists hold that this machine lacks.

import fs from 'node:fs'
import {PACKAGE_MANAGERS, type PackageManagerName} from '../../config/types.js'
import {moveToThisHome} from '../../mappings/homes.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import {platform} from '../../system/platform/platform.js'
import {findProgram} from '../../system/programs.js'
import {countOf} from '../../system/quantities.js'
import type {InstallGroup, Offer, OfferContext, SavedList, SavedLists, Unavailable} from '../installer.js'
import {BatchInstaller} from './batch-installer.js'
import {captureInstalled, NOT_INSTALLED} from './capture.js'
import {locateProgram} from './editors.js'
import {isRemark, linesOf, remarksOf} from './list.js'
import {MANAGERS, type Manager} from './managers.js'
import {commandsFor, inCalls, type Recipe, shellLine, TOOLS} from './recipes.js'

/** A system has one of these, and cannot be given another. */
const SYSTEM_MANAGERS: readonly PackageManagerName[] = ['apt', 'dnf', 'pacman']
const EDITORS: Partial<Record<PackageManagerName, string>> = {vscode: 'VS Code', cursor: 'Cursor'}

export interface PackageAdvice {
  manager: string
  missing: string[]
  /** Lines for a POSIX shell that would install them. */
  commands: string[]
}

type Package = Recipe & {name: string}

/** What this machine lacks of one manager's list. */
interface Lack {
  manager: PackageManagerName
  missing: Package[]
  /** What only a person can install. */
  byHand: Unavailable[]
  /** Why the manager cannot be used, if it is not here. */
  absence?: string
}

const counted = (manager: PackageManagerName, {length}: readonly Package[]): string =>
  countOf(length, EDITORS[manager] ? `${EDITORS[manager]} extension` : `${manager} package`)

const nameIn = (manager: Manager, line: string): string =>
  isRemark(line) ? (line.split(' ')[1] as string) : (manager.nameOf?.(line) ?? line)

/** A package that was installed from a folder can be again, once that folder has been restored. */
function localRecipe(manager: Manager, remark: string, {oldHomes}: SavedLists): Recipe | undefined {
  const oldPath = /^# \S+ was installed from (\/.*)/.exec(remark)?.[1]
  const path = oldPath && moveToThisHome(oldPath, oldHomes)
  return path && fs.existsSync(path) ? manager.recipeAt?.(path) : undefined
}

async function lackOf({from, path, text}: SavedList, saved: SavedLists, context: OfferContext): Promise<Lack> {
  const {notify, signal, mayRun} = context
  const manager = MANAGERS[from as PackageManagerName]
  const lack: Lack = {manager: from as PackageManagerName, missing: [], byHand: []}
  const lines = [...linesOf(text), ...remarksOf(text)]
  if (lines.length === 0) return lack
  const here = await captureInstalled(manager, {signal, mayRun}).catch((error: unknown) => {
    signal?.throwIfAborted()
    if (errorCode(error) === NOT_INSTALLED) lack.absence = reasonOf(error)
    const level = lack.absence ? 'note' : 'warning'
    notify({level, path, message: `all of it is taken as missing here: ${reasonOf(error)}`})
    return []
  })
  const keyOf = (line: string): string => manager.keyOf?.(nameIn(manager, line)) ?? nameIn(manager, line)
  const settled = new Set(here.map(keyOf))
  for (const name of manager.withoutFiles?.() ?? []) settled.delete(name)
  for (const line of lines) {
    const name = nameIn(manager, line)
    if (settled.has(keyOf(line))) continue
    settled.add(keyOf(line))
    const recipe = isRemark(line) ? localRecipe(manager, line, saved) : manager.recipeOf(line)
    if (recipe) lack.missing.push({...recipe, name})
    else if (isRemark(line)) {
      notify({level: 'note', path, message: `${line.slice(2)}, so you must install it yourself`})
      lack.byHand.push({what: `${name} (${from})`, why: `it${line.slice(2 + name.length)}`})
    } else {
      notify({level: 'warning', path, message: `this line names no package, and is left out: ${line}`})
      lack.byHand.push({what: `${line} (${from})`, why: 'no command is known that would install it safely'})
    }
  }
  return lack
}

/** Why this system can never have a package, if it cannot. */
function whyNotHere({manager, absence}: Lack, {tool, operands}: Package, saved: SavedLists): string | undefined {
  const {name, family, runsMacApplications, impossibleManagers} = platform()
  const isOtherSystem = saved.platform !== name
  const isForMacs = tool === TOOLS.mas || (tool === TOOLS.cask && !operands[0]?.startsWith('font-'))
  if (isOtherSystem && !runsMacApplications && isForMacs) return 'they are applications for macOS'
  if (isOtherSystem && absence && impossibleManagers?.includes(manager)) return `${family} has no ${manager}`
  const own = absence && SYSTEM_MANAGERS.find((each) => findProgram(MANAGERS[each].program))
  return own && SYSTEM_MANAGERS.includes(manager) ? `this system uses ${own}, where their names may differ` : undefined
}

function groupOf({manager, absence}: Lack, packages: readonly Package[]): InstallGroup {
  const installer = new BatchInstaller(packages)
  const {program} = MANAGERS[manager]
  return {
    name: manager,
    title: counted(manager, packages),
    steps: inCalls(packages)
      .flat()
      .map((each) => ({name: each.name, shown: [], run: (runner) => installer.install(each, runner)})),
    shown: installer.shown,
    commands: commandsFor(packages),
    waitsFor: absence ?? (locateProgram(program) ? undefined : `${program} is not installed, or not on the PATH`),
  }
}

/** A Brewfile also names what other managers have installed. Where those have a list of their own, it decides. */
function isListedElsewhere({lists}: SavedLists): (manager: PackageManagerName, recipe: Recipe) => boolean {
  const keyOf = ({tool, operands}: Recipe): string =>
    shellLine([tool.program, (tool === TOOLS.flatpak ? operands.at(-1) : operands[0]) ?? '']).toLowerCase()
  const others = lists.filter(({from}) => from !== 'brew')
  const keys = new Set(
    others.flatMap(({from, text}) => {
      const manager = MANAGERS[from as PackageManagerName]
      const linked = remarksOf(text).map((remark) => nameIn(manager, remark))
      return [...linesOf(text), ...linked].flatMap((line) => manager.recipeOf(line) ?? []).map(keyOf)
    }),
  )
  return (manager, recipe) => manager === 'brew' && keys.has(keyOf(recipe))
}

export async function offerPackages(given: SavedLists, context: OfferContext): Promise<Offer> {
  const lists = PACKAGE_MANAGERS.flatMap((name) => given.lists.filter(({from}) => from === name))
  const saved = {...given, lists}
  const asked = lists.filter(({from}) => (context.only ?? from) === from)
  const lacks = await Promise.all(asked.map((list) => lackOf(list, saved, context)))
  const isElsewhere = isListedElsewhere(saved)
  const offer: Offer = {groups: [], unavailable: []}
  const packages: PackageAdvice[] = []
  for (const lack of lacks) {
    const {manager, missing, byHand} = lack
    if (missing.length > 0)
      packages.push({manager, missing: missing.map(({name}) => name), commands: commandsFor(missing)})
    const own = missing.filter((each) => !isElsewhere(manager, each))
    const reasons = own.map((each) => whyNotHere(lack, each, saved))
    const wanted = own.filter(({name}, index) => !reasons[index] && context.wants?.(manager, name) !== false)
    if (wanted.length > 0) offer.groups.push(groupOf(lack, wanted))
    const barred = own.filter((_, index) => reasons[index])
    const why = reasons.find(Boolean)
    if (why) offer.unavailable.push({what: counted(manager, barred), why, names: barred.map(({name}) => name)})
    offer.unavailable.push(...byHand)
  }
  for (const {path} of given.lists.filter((list) => !lists.includes(list)))
    offer.unavailable.push({what: path, why: 'this release does not know that package manager'})
  return {...offer, report: {packages}}
}
