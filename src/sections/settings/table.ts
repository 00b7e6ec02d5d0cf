// The kinds of settings, and where each lies in a backup.

import {type Label, SETTING_NAMES, type SettingName} from '../../config/types.js'
import type {Origin} from '../../manifest/entry.js'
import {replaceHomes} from '../../mappings/homes.js'
import {nameFromBytes, nameToBytes} from '../../system/names.js'
import {homeDirectory, isWithin, pathBelow} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import type {Kind} from './kind.js'
import {crontab} from './kinds/crontab.js'
import {dconf} from './kinds/dconf.js'
import {defaults} from './kinds/defaults.js'
import {launchdServices, systemdServices} from './kinds/services.js'
import {shell} from './kinds/shell.js'

export const KINDS: readonly Kind[] = [defaults, dconf, crontab, shell, systemdServices, launchdServices]

const TOP = 'settings'
/** What earlier machines had, and the latest one has not had. */
const EARLIER = `${TOP}/earlier`

export const isOfThisSystem = ({system}: Kind): boolean => system === undefined || system === platform().family

export const namesChosenIn = ({settings}: Label): readonly SettingName[] =>
  settings === 'auto' ? SETTING_NAMES : (settings ?? [])

export const originOf = (name: SettingName): Origin => ({section: 'settings', from: name, to: TOP})
export const latestPathOf = (file: string): string => `${TOP}/${file}`
export const earlierPathOf = (file: string): string => `${EARLIER}/${file}`

/** The file that a stored path holds, be it the latest machine's or that of earlier ones. */
export const fileAt = (path: string): string => pathBelow(EARLIER, path) ?? pathBelow(TOP, path) ?? path

export const kindOf = (file: string): Kind | undefined =>
  KINDS.find(({place, files}) => (files ? isWithin(place, file) : place === file))

export function withThisHome(kind: Kind, text: string, oldHomes: readonly string[]): string {
  if (kind.withThisHome) return kind.withThisHome(text, oldHomes)
  const spell = kind.escape ?? String
  const home = spell(homeDirectory())
  return nameFromBytes(replaceHomes(nameToBytes(text), oldHomes.map(spell), home))
}
