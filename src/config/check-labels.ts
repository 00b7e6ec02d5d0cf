// Checks on finished labels: what they would write, and where, as far as that can be told without a walk.

import {realPath} from '../system/disk.js'
import {foldName} from '../system/names.js'
import {childPath, isWithin, pathBelow, withTilde} from '../system/paths.js'
import {destinationSlips} from './check-destination.js'
import {type Branch, branchAt, itemsOf, type Position, type Problem} from './tree.js'
import type {DestinationSpec, Label} from './types.js'

export function isReserved(storedPath: string): boolean {
  return /^(_refresh|links\.sh)(\/|$)/i.test(storedPath)
}

/** A stored path that a label is certain to write. */
interface Claim {
  path: string
  source: string
  at: Position
}

function placeOf(spec: DestinationSpec): string {
  if (spec.type === 'b2') return `b2 ${spec.endpoint} ${spec.bucket}/${spec.prefix}`
  return spec.type === 'rclone' ? `rclone ${spec.remote.replace(/\/+$/, '')}` : realPath(spec.path)
}

function kindOf(spec: DestinationSpec): 'a zip' | 'encrypted' | 'plain' {
  return spec.type === 'zip' ? 'a zip' : spec.type === 'b2' || spec.encrypt ? 'encrypted' : 'plain'
}

function reservedProblem(path: string, at: Position): Problem {
  const message = `${path.split('/')[0]} at the top of a backup is reserved for the backup's own use`
  return {...at, message, fix: 'Choose another folder for to.'}
}

function* sourceProblems(label: Label, branch: Branch, place: string): Generator<Problem> {
  for (const [key, sources] of [
    ['mappings', label.mappings],
    ['app-config', label.appConfigs],
  ] as const) {
    const branches = itemsOf(branch.children.get(key))
    for (const [index, {from, to}] of sources.entries()) {
      const source = branches[index] ?? branch
      if (isReserved(to)) yield reservedProblem(to, branchAt(source, ['to']).at)
      if (!('path' in label.destination) || !isWithin(place, realPath(from))) continue
      yield {
        ...branchAt(source, ['from']).at,
        message: `from lies inside this label's own destination, ${withTilde(label.destination.path)}`,
        fix: 'Give the label a destination folder of its own.',
      }
    }
  }
}

function* claimsOf(label: Label, branch: Branch): Generator<Claim & {optional?: boolean}> {
  for (const [index, {from, to, files, optional}] of label.mappings.entries()) {
    const items = itemsOf(branchAt(branch, ['mappings', index]).children.get('files'))
    for (const [position, file] of files.entries()) {
      const {at} = items[position] ?? branch
      yield {path: childPath(to, file), source: withTilde(childPath(from, file)), at, optional}
    }
  }
  for (const {name, directory} of label.listings) {
    const {at} = branchAt(branch, ['listings', name])
    yield {path: `${name}.txt`, source: `the listing of ${withTilde(directory)}`, at}
  }
  for (const manager of Array.isArray(label.packages) ? label.packages : []) {
    yield {path: `packages/${manager}.txt`, source: `the ${manager} list`, at: branchAt(branch, ['packages']).at}
  }
}

function* claimProblems(label: Label, branch: Branch, claims: Map<string, Claim>): Generator<Problem> {
  const hasReservedTo = label.mappings.some(({to}) => isReserved(to))
  for (const claim of claimsOf(label, branch)) {
    if (!hasReservedTo && isReserved(claim.path)) yield reservedProblem(claim.path, claim.at)
    // Optional sources may be alternatives, one for each system; the backup itself checks those.
    if (claim.optional) continue
    const earlier = claims.get(claim.path)
    if (!earlier) claims.set(claim.path, claim)
    else if (earlier.source !== claim.source) {
      const message = `two sources for the stored path ${claim.path}: ${claim.source}, and ${earlier.source} on line ${earlier.at.line}`
      yield {...claim.at, message, fix: 'Give one of them another to.'}
    }
  }
}

/** A destination among another label's plain copies would be written over by them, or taken for them. */
function* nestingProblems(label: Label, branch: Branch, labels: readonly Label[]): Generator<Problem> {
  for (const outer of labels.filter((other) => other !== label && kindOf(other.destination) === 'plain')) {
    const below = pathBelow(placeOf(outer.destination), placeOf(label.destination))
    if (!below) continue
    const taken = [
      ...outer.mappings.flatMap(({to, files, patterns}) =>
        files.length > 0 && patterns.length === 0 ? files.map((file) => childPath(to, file)) : to,
      ),
      ...outer.appConfigs.map(({to}) => to),
      '_refresh',
    ].find((path) => isWithin(path, below) || isWithin(below, path))
    if (taken === undefined) continue
    yield {
      ...branchAt(branch, ['destination']).at,
      message: `this destination lies in that of "${outer.name}", and overlaps what that stores at ${taken || '.'}`,
      fix: 'Put the two destinations side by side.',
    }
  }
}

export function* labelProblems(labels: readonly Label[], root: Branch): Generator<Problem> {
  const names = new Map<string, Label>()
  const places = new Map<string, {first: Label; claims: Map<string, Claim>}>()
  for (const label of labels) {
    const branch = branchAt(root, [label.name])
    const namesake = names.get(foldName(label.name))
    names.set(foldName(label.name), label)
    if (namesake) {
      const message = `the labels "${label.name}" and "${namesake.name}" differ only by case or Unicode form`
      yield {...(branch.keyAt ?? branch.at), message, fix: 'Rename one: many disks could not tell them apart.'}
    }
    const place = placeOf(label.destination)
    const shared = places.get(place) ?? {first: label, claims: new Map<string, Claim>()}
    places.set(place, shared)
    const kind = kindOf(label.destination)
    const firstKind = kindOf(shared.first.destination)
    if (kind !== firstKind) {
      const message = `this destination is ${kind} here, but ${firstKind} for the label "${shared.first.name}"`
      yield {...branchAt(branch, ['destination']).at, message, fix: 'Give each of the two a destination of its own.'}
    }
    yield* destinationSlips(label, branch)
    yield* sourceProblems(label, branch, place)
    yield* nestingProblems(label, branch, labels)
    // Only plain copies share one set of paths.
    yield* claimProblems(label, branch, kind === 'plain' ? shared.claims : new Map())
  }
}
