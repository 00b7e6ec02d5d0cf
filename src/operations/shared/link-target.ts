import fs from 'node:fs'
import {whyLostWithMachine} from '../../catalogue/off-machine.js'
import {realPath} from '../../system/disk.js'
import {osPath} from '../../system/names.js'
import {baseName, homeDirectory, isWithin} from '../../system/paths.js'
import {throughHome} from '../../system/places.js'
import {rebuildableTest} from '../../walker/rebuildable.js'
import type {Ignored} from './ignored.js'

/** What is in these comes back with the operating system or a package. */
const SYSTEM_FOLDERS =
  /^\/(usr|s?bin|lib\w*|opt|nix|snap|dev|proc|sys|run|Applications|System|Library|home\/linuxbrew)(\/|$)/

/** Where a link leads in the end, if that would be lost with this machine and is the user's to save. */
export async function targetWorthSaving(link: string, ignored: Ignored): Promise<string | undefined> {
  // A link that leads nowhere now has nothing to lose.
  if (!fs.existsSync(osPath(link))) return undefined
  const target = throughHome(realPath(link))
  const stats = fs.statSync(osPath(target))
  const home = realPath(homeDirectory())
  if (!(stats.isFile() || stats.isDirectory()) || isWithin(realPath(target), home) || ignored.has(target))
    return undefined
  if (!isWithin(homeDirectory(), target) && SYSTEM_FOLDERS.test(target)) return undefined
  // What makes the link again, as a venv does its bin/python, finds it a target too.
  if (rebuildableTest(() => {})({path: link, name: baseName(link), type: 'symlink'})) return undefined
  return (await whyLostWithMachine(target)) === undefined ? undefined : target
}
