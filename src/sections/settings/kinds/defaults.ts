// macOS keeps preferences in the memory of cfprefsd, and its files lag behind. So only `defaults` reads and writes them.

import {holdsPreferences, isBoundPreference, isPassingPreference} from '../../../catalogue/preferences.js'
import {RefreshError} from '../../../system/errors.js'
import {keyed, replacing, splitWrites} from '../keyed.js'
import {outputOf} from '../program.js'
import {formatPlist, parsePlist, showValue, toXml} from './plist.js'

const GLOBAL_DOMAIN = 'NSGlobalDomain'

const fileOfDomain = (domain: string): string => `defaults/${domain}.plist`

/** `defaults` would take some names for an option, and others for the path of any file. */
function domainOf(file: string): string {
  const domain = /^defaults\/([^-.~/\p{Cc}][^/\p{Cc}]*)\.plist$/u.exec(file)?.[1]
  if (domain === undefined) throw new RefreshError('NOT_SETTINGS', 'its name is not that of a defaults domain')
  return domain
}

export const defaults = keyed({
  name: 'defaults',
  place: 'defaults',
  what: 'the preferences in defaults',
  system: 'macOS',
  async files(signal) {
    const listed = (await outputOf('defaults', ['domains'], {signal})).trim().split(', ')
    return [...new Set([GLOBAL_DOMAIN, ...listed])].filter(holdsPreferences).map(fileOfDomain)
  },
  async read(file, signal) {
    const text = await outputOf('defaults', ['export', domainOf(file), '-'], {none: /does not exist/, signal})
    const values = [...(text === '' ? [] : parsePlist(text))].filter(([key]) => !isPassingPreference(key))
    return values.length === 0 ? '' : formatPlist(new Map(values))
  },
  escape: toXml,
  parse: parsePlist,
  format: formatPlist,
  async write(file, writes, {signal}) {
    const domain = domainOf(file)
    const {values, removed} = splitWrites(writes)
    // An import adds to what the domain has, and never removes a key.
    if (values.size > 0) await outputOf('defaults', ['import', domain, '-'], {input: formatPlist(values), signal})
    for (const key of removed) await outputOf('defaults', ['delete', domain, key], {signal})
  },
  async adapt(key, value, file) {
    const domain = domainOf(file)
    const isBound = !holdsPreferences(domain) || isBoundPreference(key)
    return isBound ? {what: `the preference ${key} of ${domain}`, why: 'it describes the old machine'} : value
  },
  stepOf: (_key, file) => domainOf(file),
  show: (key, value, now, file) => `${domainOf(file)}: ${key} = ${showValue(value)}${replacing(now && showValue(now))}`,
})
