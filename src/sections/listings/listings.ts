import type {Origin} from '../../manifest/entry.js'
import {readDirectory} from '../../system/disk.js'
import {isMissing, reasonOf} from '../../system/errors.js'
import {nameToBytes} from '../../system/names.js'
import {withTilde} from '../../system/paths.js'
import {type Section, takesLists} from '../section.js'
import {isNoise} from '../shared/tree.js'
import {type Collector, generatedFile} from '../source.js'

/** A name that could break its line, or act on the terminal of whoever reads the file, is written as a JSON string. */
const lineOf = (name: string): string => `${/\p{Cc}/u.test(name) ? JSON.stringify(name) : name}\n`

function gatherListing(directory: string, origin: Origin, collector: Collector): void {
  const absence = {path: origin.to, source: directory, optional: false}
  try {
    const names = readDirectory(directory)
      .map((child) => child.name)
      .sort()
    const isEmpty = names.every(isNoise)
    if (isEmpty) collector.absent({...absence, state: 'empty'})
    collector.add(generatedFile(origin, origin.to, isEmpty ? '' : nameToBytes(names.map(lineOf).join(''))))
  } catch (error) {
    if (isMissing(error)) collector.absent({...absence, state: 'missing'})
    else {
      collector.keep(origin.to)
      collector.notify({
        level: 'problem',
        path: directory,
        message: `cannot be listed (${reasonOf(error)}); any earlier listing stays`,
      })
    }
  }
}

export const listings: Section = {
  nouns: {source: 'listing', entry: 'listing', entries: 'listings'},
  holds: 'lists',
  sources: (label) =>
    label.listings.map(({name, directory, line}) => {
      const origin: Origin = {section: 'listings', from: withTilde(directory), to: `${name}.txt`}
      return {origin, line, gather: async (collector) => gatherListing(directory, origin, collector)}
    }),
  restoreFlags: [],
  writesFiles: takesLists,
}
