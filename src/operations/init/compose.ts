// The text of the file that `init` writes.

import {basename, dirname} from 'node:path'
import {LISTED_FOLDERS} from '../../catalogue/tools.js'
import {ALWAYS_EXCLUDED, PLUCKED} from '../../catalogue/usual-names.js'
import {
  blockLines,
  commentText,
  flowText,
  freeName,
  itemLines,
  literalPath,
  pairLines,
  usualStoredPath,
} from '../../config/yaml-text.js'
import {namesIfAble} from '../../system/disk.js'
import {
  ancestorsOf,
  childPath,
  homeDirectory,
  isWithin,
  pathBelow,
  withoutTilde,
  withTilde,
} from '../../system/paths.js'
import {type Finding, globOf} from './findings.js'
import type {MeasuredHome} from './measure-home.js'

export const PLAIN_LABEL = 'everyday'
export const ENCRYPTED_LABEL = 'private'

const REBUILDABLE_RULE = blockLines('rules', [`- ${flowText({rebuildable: true, action: 'exclude'})}`])

type Named = Pick<Finding, 'name' | 'paths'>

const isInHome = (path: string): boolean => isWithin(homeDirectory(), path)

/** One mapping for all that is in the home directory, and one for each path elsewhere. The next machine may lack any. */
function listedMappings(named: readonly Named[]): string[] {
  const all = new Map(named.flatMap(({name, paths}) => paths.map((path) => [path, name] as const)))
  const outermost = [...all].filter(([path]) => !ancestorsOf(path.slice(1)).some((folder) => all.has(`/${folder}`)))
  const files = outermost.flatMap(([path, name]) => {
    const below = pathBelow(homeDirectory(), path)
    return below ? `- ${flowText(literalPath(below))} ${commentText(name)}` : []
  })
  const elsewhere = outermost.flatMap(([path]) => {
    const from = dirname(path)
    const mapping = {from, to: usualStoredPath(from), files: [literalPath(basename(path))], optional: true}
    return isInHome(path) ? [] : `- ${flowText(mapping)}`
  })
  const inHome = itemLines(['from: ~', 'to: home', 'optional: true', ...blockLines('files', files)])
  return [...(files.length === 0 ? [] : inHome), ...elsewhere]
}

function exclusions(findings: readonly Finding[], always: readonly string[] = []): string[] {
  const globs = new Set([...always, ...findings.flatMap(({exclude}) => exclude)])
  return blockLines(
    'exclude',
    [...globs].map((glob) => `- ${flowText(glob)}`),
  )
}

function listings(): string[] {
  const present = Object.entries(LISTED_FOLDERS).filter(([, folder]) => namesIfAble(withoutTilde(folder)).length > 0)
  if (present.length === 0) return []
  return [
    '# The names of what is in these folders, as a reminder of what to install.',
    ...blockLines('listings', pairLines(Object.fromEntries(present))),
  ]
}

const folderOf = ({paths}: Finding): string => paths.at(-1) as string

function appConfigs(code: readonly Finding[]): string[] {
  const taken = new Set<string>()
  return code.map(folderOf).flatMap((from) => {
    const to = freeName(`projects/${basename(from)}`, (name) => taken.has(name))
    taken.add(to)
    return itemLines(pairLines({from: withTilde(from), to, optional: true, unpushed: true, ...PLUCKED}))
  })
}

const chosenOf = (findings: readonly Finding[], kind: Finding['kind']): Finding[] =>
  findings.filter((each) => each.kind === kind && each.chosen)

function plainSections(findings: readonly Finding[], packages: string | string[]): string[] {
  const settings = chosenOf(findings, 'settings')
  const listed = listings()
  const mappings = listedMappings(settings)
  return [
    '# What each package manager has installed. Restore prints the commands.',
    ...pairLines({packages: packages.length === 0 && mappings.length + listed.length === 0 ? 'auto' : packages}),
    ...listed,
    ...(mappings.length === 0 ? [] : [...REBUILDABLE_RULE, ...exclusions(settings, ALWAYS_EXCLUDED)]),
    ...blockLines('mappings', mappings),
  ]
}

function leanSections(findings: readonly Finding[]): string[] {
  const [secrets, code, personal] = [
    chosenOf(findings, 'secrets'),
    chosenOf(findings, 'code'),
    chosenOf(findings, 'personal'),
  ]
  const linksToFolders = [...code, ...personal].map(({name, paths}) => ({name, paths: paths.slice(0, -1)}))
  const mappings = [
    ...listedMappings([...secrets, ...linksToFolders]),
    ...personal
      .map(folderOf)
      .map((from) => `- ${flowText({from: withTilde(from), to: usualStoredPath(from), optional: true})}`),
  ]
  // A label must save something.
  const placeholder = [{name: 'For a start', paths: [withoutTilde('~/.secrets')]}]
  const unchosen = findings.filter((each) => each.kind === 'personal' && !each.chosen).map(({name}) => name)
  return [
    ...REBUILDABLE_RULE,
    ...exclusions(secrets),
    ...blockLines('mappings', mappings.length + code.length === 0 ? listedMappings(placeholder) : mappings),
    ...(unchosen.length === 0 ? [] : [commentText(`Not saved unless you add them: ${unchosen.join(', ')}`)]),
    ...(code.length === 0 ? [] : ['# From each project, what a fresh clone lacks: local settings and unpushed work.']),
    ...blockLines('app-config', appConfigs(code)),
  ]
}

function wholeHomeSections(findings: readonly Finding[], {largest, synced, neverSynced}: MeasuredHome): string[] {
  const excluded = (path: string, why: string): string => `- ${flowText(globOf(path))} ${commentText(why)}`
  const exclude = [
    ...synced.map(({root, service}) => excluded(root, `${service} syncs it`)),
    ...largest.filter(({chosen}) => !chosen).map((folder) => excluded(folderOf(folder), 'you unticked it')),
  ]
  const elsewhere = findings.map(({name, paths}) => ({name, paths: paths.filter((path) => !isInHome(path))}))
  return [
    '# Leaves out what a tool makes again, such as node_modules beside a package.json.',
    ...REBUILDABLE_RULE,
    ...blockLines('mappings', [
      ...itemLines(['from: ~', 'to: home', ...blockLines('exclude', exclude)]),
      ...listedMappings([...elsewhere, {name: 'in a synced folder, but not synced', paths: neverSynced}]),
    ]),
  ]
}

export interface Composition {
  findings: readonly Finding[]
  /** Absent for a lean file. */
  home?: MeasuredHome
  packages: string | string[]
  /** As it is to be written. It gets a folder for each label. */
  destination: string
}

export function composeConfig({findings, home, packages, destination}: Composition): string {
  return [
    '# What computer-refresh saves from this machine.',
    "# Relative paths start at this file's folder.",
    '#   computer-refresh backup refresh.yml           on the old machine',
    '#   computer-refresh audit refresh.yml            before you wipe it',
    '#   computer-refresh restore refresh.yml --all    on the new one',
    '',
    `# ${home ? 'A second copy of your' : 'Your'} known settings, not encrypted, so that you can browse them. No secrets.`,
    ...blockLines(PLAIN_LABEL, [
      ...pairLines({destination: childPath(destination, PLAIN_LABEL)}),
      ...plainSections(findings, packages),
    ]),
    '',
    `# ${home ? 'Your whole home' : 'Keys, tokens and all else that is private'}, encrypted. Without the passphrase it cannot be restored.`,
    ...blockLines(ENCRYPTED_LABEL, [
      ...pairLines({destination: {type: 'folder', path: childPath(destination, ENCRYPTED_LABEL), encrypt: true}}),
      '# What is in no ordinary file: desktop preferences, the crontab, the login shell, enabled services.',
      ...pairLines({settings: 'auto'}),
      ...(home ? wholeHomeSections(findings, home) : leanSections(findings)),
    ]),
    '',
  ].join('\n')
}
