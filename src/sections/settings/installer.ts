// Offers the saved settings that this machine lacks, and takes them back for `undo`.

import {secretInSettings} from '../../catalogue/secrets/in-content.js'
import {withdrawKeys} from '../../ledger/undo.js'
import {keyOf} from '../../ledger/versions.js'
import {RefreshError, reasonOf} from '../../system/errors.js'
import type {Installer, InstallGroup, Offer, OfferContext, SavedLists} from '../installer.js'
import type {Kind, Remembered} from './kind.js'
import {listsOfPreferenceFiles} from './preference-files.js'
import {refuseSudo} from './program.js'
import {earlierPathOf, fileAt, isOfThisSystem, KINDS, kindOf, latestPathOf, originOf, withThisHome} from './table.js'

/** Where both files have a key, the latest machine's value wins. On that machine itself, the earlier value does, as it is the one missing. */
function savedText(kind: Kind, file: string, {lists, oldHomes, madeHere}: SavedLists): string {
  const paths = [latestPathOf(file), earlierPathOf(file)]
  return (madeHere ? paths.reverse() : paths)
    .flatMap((path) => lists.filter((list) => list.path === path))
    .map(({text}) => withThisHome(kind, text, oldHomes))
    .reduce((first, second) => kind.together(first, second), '')
}

async function offerKind(kind: Kind, saved: SavedLists, context: OfferContext): Promise<Offer> {
  const {notify, signal, wants} = context
  const files = [...new Set(saved.lists.map(({path}) => fileAt(path)))].filter((file) => kindOf(file) === kind)
  if (files.length > 0 && !isOfThisSystem(kind))
    return {groups: [], unavailable: [{what: kind.what, why: `they are for ${kind.system}`}]}

  const group: InstallGroup = {name: kind.name, title: kind.what, steps: []}
  const offer: Offer = {groups: [], unavailable: []}
  for (const file of files) {
    let here = ''
    let trouble: string | undefined
    try {
      refuseSudo()
      here = await kind.read(file, context)
    } catch (error) {
      trouble = reasonOf(error)
    }
    try {
      const text = savedText(kind, file, saved)
      const {steps, commands, unavailable} = await kind.offer(file, text, here, context)
      // Commands are printed unasked, where a password must not be.
      const isPrintable = commands.length > 0 && !secretInSettings(text)
      if (isPrintable && steps.every(({name}) => wants?.(kind.name, name) !== false)) group.commands = commands
      offer.unavailable.push(...unavailable)
      // One domain that cannot be read must not hold up the others.
      if (trouble && kind.files) offer.unavailable.push(...steps.map(({name}) => ({what: name, why: trouble})))
      else group.steps.push(...steps)
      if (trouble && !kind.files) group.waitsFor = trouble
    } catch (error) {
      signal?.throwIfAborted()
      notify({level: 'problem', path: latestPathOf(file), message: `these settings cannot be used: ${reasonOf(error)}`})
    }
    signal?.throwIfAborted()
  }
  return group.steps.length === 0 ? offer : {...offer, groups: [group]}
}

export const settingsInstaller: Installer = {
  listsAmongFiles: listsOfPreferenceFiles,

  async offer(saved, context) {
    const kinds = KINDS.filter(({name}) => (context.only ?? name) === name)
    const offers = await Promise.all(kinds.map((kind) => offerKind(kind, saved, context)))
    const unknown = saved.lists.filter(({path}) => !kindOf(fileAt(path)))
    return {
      groups: offers.flatMap(({groups}) => groups),
      unavailable: [
        ...offers.flatMap(({unavailable}) => unavailable),
        ...unknown.map(({path}) => ({what: path, why: 'this release does not know such settings'})),
      ],
    }
  },

  async takeBack(json, runner) {
    const remembered = json as Remembered
    const kind = kindOf(remembered.file)
    if (!kind) throw new RefreshError('NOT_SETTINGS', `this release does not know ${remembered.file}`)
    refuseSudo()
    // A backup since the step has agreed on these settings, and the next would take their going for the user's wish.
    const key = keyOf({origin: originOf(kind.name), path: latestPathOf(remembered.file), kind: 'generated'})
    withdrawKeys((each) => each === key)
    return kind.takeBack(remembered, runner)
  },
}
