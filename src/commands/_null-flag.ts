import {Flags, type Interfaces} from './_oclif.js'

export const nullFlag = Flags.boolean({
  // oclif parses a digit well; only its types insist on a letter.
  char: '0' as Interfaces.AlphabetLowercase,
  description: 'end each path with a zero byte, not a line break',
  default: false,
})
