// A glob such as `*.{md,txtt}` matches by its other alternatives, which would hide the slip in one of them.
import {distance} from 'fastest-levenshtein'
import type {TypedName} from '../../../config/types.js'
import {isGlob} from './meaning.js'

/** Its `text` is the glob with `word` in place of one pair of braces. */
export interface Alternative extends TypedName {
  whole: TypedName
  word: string
  /** The same glob with another word there. */
  textWith(word: string): string
}

/** Among words of up to this length, another letter makes another extension: tmp and bmp, webp and webm. */
const SHORT = 4

export const isAlternative = (name: TypedName): name is Alternative => 'whole' in name

export function alternativesOf(whole: TypedName): Alternative[] {
  const groups = isGlob(whole.key) ? [...whole.text.matchAll(/(?<!\\)\{([^{}]*,[^{}]*)\}/g)] : []
  return groups.flatMap(({0: group, 1: inner = '', index}) => {
    const textWith = (word: string): string =>
      whole.text.slice(0, index) + word + whole.text.slice(index + group.length)
    const words = inner.split(',').filter((word) => /^[\p{L}\p{N}._-]+$/u.test(word))
    return words.map((word) => ({...whole, text: textWith(word), whole, word, textWith}))
  })
}

export function mayBeMeantBy({word}: Alternative, other: string): boolean {
  return word.length > SHORT || word.length !== other.length || distance(word.toLowerCase(), other.toLowerCase()) !== 1
}
