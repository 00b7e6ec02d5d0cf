// What lies in a synced folder, but is left out by its service.
import {dirname} from 'node:path'
import ignore, {type Ignore} from 'ignore'
import {attributesOf} from '../system/attributes.js'
import {ifAble} from '../system/errors.js'
import {baseName, isWithin, pathBelow} from '../system/paths.js'
import {placesOf} from './home-places.js'
import {textOf} from './rebuildable/evidence.js'

const MARKS = ['com.dropbox.ignored', 'user.com.dropbox.ignored', 'com.apple.fileprovider.ignore#P']
/** Dropbox keeps this file on the one computer. */
const DROPBOX_RULES = 'rules.dropboxignore'
const NEXTCLOUD_SETTINGS = ['$CONFIG/Nextcloud', 'Library/Preferences/Nextcloud']
/** A client's own records, at the top of its folder, are of no use without it. */
const CLIENT_STATE = /^\.(dropbox(\.cache)?|maestral\.cache|_?sync_[0-9a-f]{12}\.db.*|(own|next)cloudsync\.log.*)(\/|$)/

/** A list that cannot be read may name anything. */
const linesOf = (folder: string, name: string): string[] => ifAble(() => textOf(folder, name).split(/\r?\n/)) ?? ['*']

/** Nextcloud has no `!`, and puts `]` before what it may also delete. */
const fromNextcloud = (line: string): string => line.replace(/^\]/, '').replace(/^!/, '\\!')

/** What one synced folder's service has been told not to sync. */
export class NotSynced {
  /** By folder, the patterns that start there. */
  readonly #lists = new Map<string, Ignore | undefined>()

  constructor(
    readonly service: string,
    readonly root: string,
  ) {}

  /** For a walk, which has asked about the folders above already. */
  matches(path: string, isFolder: boolean): boolean {
    const below = pathBelow(this.root, path)
    if (!below || CLIENT_STATE.test(below)) return false
    // iCloud Drive leaves out what ends in .nosync.
    if (baseName(path).endsWith('.nosync') || below === DROPBOX_RULES) return true
    for (let folder = dirname(path); isWithin(this.root, folder); folder = dirname(folder)) {
      if (this.#listAt(folder)?.ignores(`${pathBelow(folder, path)}${isFolder ? '/' : ''}`)) return true
      if (folder === this.root) break
    }
    return attributesOf(path).some((name) => MARKS.includes(name))
  }

  has(path: string, isFolder: boolean): boolean {
    return Boolean(pathBelow(this.root, path)) && (this.matches(path, isFolder) || this.has(dirname(path), true))
  }

  #listAt(folder: string): Ignore | undefined {
    if (!this.#lists.has(folder)) {
      const patterns = this.#patternsAt(folder).filter(Boolean)
      this.#lists.set(folder, patterns.length > 0 ? ignore({allowRelativePaths: true}).add(patterns) : undefined)
    }
    return this.#lists.get(folder)
  }

  #patternsAt(folder: string): string[] {
    const isTop = folder === this.root
    if (this.service === 'Dropbox' && isTop) return [DROPBOX_RULES, '.mignore'].flatMap((name) => linesOf(folder, name))
    if (this.service !== 'Nextcloud') return []
    // In the client's own list, `]` marks litter such as .DS_Store.
    const general = (isTop ? NEXTCLOUD_SETTINGS.flatMap(placesOf) : [])
      .flatMap((settings) => linesOf(settings, 'sync-exclude.lst'))
      .filter((line) => !line.startsWith(']'))
    return [...general, ...linesOf(folder, '.sync-exclude.lst')].map(fromNextcloud)
  }
}
