// A destination is made if it is missing, so a slip in it would send the backup astray without a word.
import {resolve} from 'node:path'
import {isScalar} from 'yaml'
import {namesIfAble} from '../system/disk.js'
import {existingPartOf} from '../system/nearest.js'
import {pathBelow, withTilde} from '../system/paths.js'
import {causeOf, mended} from '../system/slips.js'
import {type Branch, branchAt, type Problem} from './tree.js'
import type {Label} from './types.js'

const IF_MEANT = 'If a new folder really is to have this name, make it first, or put the path in straight quotes.'

/** It judges only a value without quotes, and only the part that does not exist, so any real name can be given. */
export function* destinationSlips({destination}: Label, label: Branch): Generator<Problem> {
  const {value, node, at} = branchAt(label, ['destination', 'path'])
  if (!('path' in destination) || !isScalar(node) || node.type !== 'PLAIN' || /^[\w~/. -]*$/.test(String(value))) return
  const existing = existingPartOf(resolve(destination.path))
  const missing = pathBelow(existing, destination.path) ?? ''
  const [first = ''] = missing.split('/')
  const {slips} = mended(missing)
  const glaring = [...slips, ...(slips[0] ? mended(String(value)).slips : [])].filter(({isGlaring}) => isGlaring)
  if (glaring[0]) yield {...at, message: `destination has ${causeOf(glaring)}`, fix: `${glaring[0].fix} ${IF_MEANT}`}
  const looks = (name: string): string => mended(name).text.normalize()
  const lookalike = first && namesIfAble(existing).find((name) => looks(name) === looks(first))
  if (!lookalike || lookalike === first) return
  const cause =
    causeOf([first, lookalike].flatMap((name) => mended(name).slips)) || 'another Unicode spelling of its accents'
  const message = `destination would make a second folder that looks like ${withTilde(existing)}/${lookalike}, since one has ${cause}`
  yield {...at, message, fix: `Copy the name from the folder that exists. ${IF_MEANT}`}
}
