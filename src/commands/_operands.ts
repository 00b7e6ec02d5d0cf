import type {Command} from './_oclif.js'

/** Where the words that are neither flags nor their values stand. Unlike oclif's parser, it answers for a wrong command line too. */
export function operandPlaces(argv: readonly string[], flags: Command.Class['flags'] = {}): number[] {
  const places: number[] = []
  for (let at = 0, flagsEnded = false; at < argv.length; at++) {
    const word = argv[at] as string
    if (flagsEnded || !/^-./.test(word)) places.push(at)
    else if (word === '--') flagsEnded = true
    else if (flags[word.slice(2)]?.type === 'option') at++
  }
  return places
}
