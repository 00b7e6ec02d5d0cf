// macOS keeps preferences in the memory of cfprefsd, and its files lag behind. So only `defaults` reads and writes them.

import {holdsPreferences, isBoundPreference, isPassingPreference} from '../../../catalogue/preferences.js'
import {namesIn} from '../../../system/disk.js'
import {ifAble, RefreshError} from '../../../system/errors.js'
import {withoutTilde} from '../../../system/paths.js'
import {keyed, splitWrites} from '../keyed.js'
import {type Asking, outputOf} from '../program.js'
import {formatPlist, parsePlist, showValue, toXml} from './plist.js'

export const GLOBAL_DOMAIN = 'NSGlobalDomain'

export const fileOfDomain = (domain: string): string => `defaults/${domain}.plist`

/** `defaults` would take some names for an option, and others for the path of any file. */
function domainOf(file: string): string {
  const domain = /^defaults\/([^-.~/\p{Cc}][^/\p{Cc}]*)\.plist$/u.exec(file)?.[1]
  if (domain === undefined) throw new RefreshError('NOT_SETTINGS', 'its name is not that of a defaults domain')
  return domain
}

/** `domain` may also be the absolute path of a property list. */
export async function exported(domain: string, asking: Asking): Promise<string> {
  const text = await outputOf('defaults', ['export', domain, '-'], {none: /does not exist/, ...asking})
  const values = [...(text === '' ? [] : parsePlist(text))].filter(([key]) => !isPassingPreference(key))
  return values.length === 0 ? '' : formatPlist(new Map(values))
}

export const defaults = keyed({
  name: 'defaults',
  place: 'defaults',
  what: 'the preferences in defaults',
  system: 'macOS',
  async files(asking) {
    const listed = (await outputOf('defaults', ['domains'], asking)).trim().split(', ')
    return [...new Set([GLOBAL_DOMAIN, ...listed])].filter(holdsPreferences).map(fileOfDomain)
  },
  // A sandboxed application's domain takes Full Disk Access, which a terminal may have and a scheduled run lack.
  hideable: () => (ifAble(() => namesIn(withoutTilde('~/Library/Containers'))) ?? []).map(fileOfDomain),
  read: async (file, asking) => exported(domainOf(file), asking),
  escape: toXml,
  parse: parsePlist,
  format: formatPlist,
  async write(file, writes, runner) {
    const domain = domainOf(file)
    const {values, removed} = splitWrites(writes)
    // An import adds to what the domain has, and never removes a key.
    if (values.size > 0) await outputOf('defaults', ['import', domain, '-'], {input: formatPlist(values), ...runner})
    for (const key of removed) await outputOf('defaults', ['delete', domain, key], runner)
  },
  async adapt(key, value, file) {
    const domain = domainOf(file)
    const isBound = !holdsPreferences(domain) || isBoundPreference(key)
    return isBound ? {what: `the preference ${key} of ${domain}`, why: 'it describes the old machine'} : value
  },
  stepOf: (_key, file) => domainOf(file),
  show: (key, value, file) => `${domainOf(file)}: ${key} = ${showValue(value)}`,
  showValue,
})
