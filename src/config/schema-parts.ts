// The pieces that schema.ts is made of.

import * as z from 'zod/mini'
import {ifAble} from '../system/errors.js'
import {causeOf, mended} from '../system/slips.js'
import {BadValue, parseBoolean} from './values.js'

/** What the JSON Schema says of a definition, beyond or in place of what zod derives. */
export const editorHints = z.registry<Record<string, unknown>>()

export function about<Schema extends z.ZodMiniType>(description: string, schema: Schema): Schema {
  editorHints.add(schema, {...editorHints.get(schema), description})
  return schema
}

/** Lets the JSON Schema give a definition once, under this name, and refer to it. */
export function named<Schema extends z.ZodMiniType>(id: string, schema: Schema): Schema {
  editorHints.add(schema, {id})
  return schema
}

export function checkedText(text: string): string {
  if (text.trim() === '') throw new BadValue('has no value', 'Give it one, or remove it.')
  if (text.includes('\0')) throw new BadValue('holds a NUL character', 'Remove it.')
  return text
}

/** We read every scalar as text, but an editor sees `~` as null, `007` as a number and so on. */
const ANY_SCALAR = ['string', 'number', 'boolean', 'null']

/** One value, given its meaning by `parse`. `seenAs` is the JSON types, or the constant, that editors should accept. */
export function scalar<T>(
  parse: (text: string) => T,
  seenAs: string[] | {const: string} = ANY_SCALAR,
): z.ZodMiniType<T, string> {
  const meaning = z.transform((text: string, context): T => {
    try {
      return parse(checkedText(text))
    } catch (error) {
      if (!(error instanceof BadValue)) throw error
      const {text: meant, slips} = mended(text)
      const slip = ifAble(() => parse(checkedText(meant))) === undefined ? undefined : slips[0]
      const message = slip ? `has ${causeOf(slips)}` : error.message
      context.issues.push({code: 'custom', input: text, message, params: {fix: (slip ?? error).fix}})
      return z.NEVER
    }
  })
  const schema = z.pipe(z.string(), meaning)
  editorHints.add(schema, Array.isArray(seenAs) ? {type: seenAs.length === 1 ? seenAs[0] : seenAs} : seenAs)
  return schema
}

export const flag = scalar(parseBoolean, ['boolean'])

export function list<T>(item: z.ZodMiniType<T>, least = 0): z.ZodMiniType<T[]> {
  return least === 0 ? z.array(item) : z.array(item).check(z.minLength(least))
}

export function oneOrList<T>(item: z.ZodMiniType<T>, least = 0): z.ZodMiniType<T | T[]> {
  return z.union([list(item, least), item])
}
