// The text of the file that `init` writes.
import fs from 'node:fs'
import {basename, dirname} from 'node:path'
import {LISTED_FOLDERS} from '../../catalogue/tools.js'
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
import {childPath, homeDirectory, isWithin, pathBelow, withoutTilde, withTilde} from '../../system/paths.js'
import type {Finding} from './discover.js'
import {LITTER} from './look-inside.js'

const PLUCKED = {
  files: {
    include: ['.env', '.env.*', '.envrc', '*.code-workspace', 'local.properties'],
    exclude: ['.env.example', '.env.sample', '.env.template'],
  },
  directories: {
    include: ['.idea', '.vscode'],
    exclude: ['node_modules', '.venv', 'venv', '.tox', 'target', '.gradle', '.next', '.terraform', 'Pods'],
  },
}

/** One mapping for all that is in the home directory, and one for each path that XDG variables put elsewhere. */
function toolMappings(findings: readonly Finding[]): string[] {
  const files = findings.flatMap(({name, paths}) => {
    const below = paths.flatMap((path) => pathBelow(homeDirectory(), path) ?? [])
    return below.map((file) => `- ${flowText(literalPath(file))} ${commentText(name)}`)
  })
  const elsewhere = findings.flatMap(({paths}) => paths.filter((path) => !isWithin(homeDirectory(), path)))
  return [
    ...(files.length === 0 ? [] : itemLines(['from: ~', 'to: home', ...blockLines('files', files)])),
    ...elsewhere.map((path) => {
      const from = dirname(path)
      return `- ${flowText({from, to: usualStoredPath(from), files: [literalPath(basename(path))]})}`
    }),
  ]
}

function exclusions(findings: readonly Finding[]): string[] {
  const globs = [...LITTER, ...findings.flatMap(({exclude}) => exclude)]
  return blockLines(
    'exclude',
    globs.map((glob) => `- ${flowText(glob)}`),
  )
}

function listings(): string[] {
  const present = Object.entries(LISTED_FOLDERS).filter(([, folder]) => {
    try {
      return fs.readdirSync(withoutTilde(folder)).length > 0
    } catch {
      return false
    }
  })
  if (present.length === 0) return []
  return [
    '# The names of what is in these folders, as a reminder of what to install.',
    ...blockLines('listings', pairLines(Object.fromEntries(present))),
  ]
}

function appConfigs(code: readonly Finding[]): string[] {
  const taken = new Set<string>()
  return code.flatMap(({paths: [from = '']}) => {
    const to = freeName(`projects/${basename(from)}`, (name) => taken.has(name))
    taken.add(to)
    return itemLines([
      ...pairLines({from: withTilde(from), to, unpushed: true}),
      ...blockLines('files', pairLines(PLUCKED.files)),
      ...blockLines('directories', pairLines(PLUCKED.directories)),
    ])
  })
}

function personalMapping({paths: [from = '']}: Finding): string {
  return `- ${flowText({from: withTilde(from), to: usualStoredPath(from)})}`
}

/** `destination` is as it is to be written, and gets a folder for each label. */
export function composeConfig(findings: readonly Finding[], packages: string | string[], destination: string): string {
  const chosen = (kind: Finding['kind']): Finding[] => findings.filter((each) => each.kind === kind && each.chosen)
  const unchosen = findings.filter((each) => each.kind === 'personal' && !each.chosen)
  const listed = listings()
  const everydayMappings = [...toolMappings(chosen('settings')), ...chosen('personal').map(personalMapping)]
  const everyday = blockLines('everyday', [
    ...pairLines({destination: childPath(destination, 'everyday')}),
    '# What each package manager has installed. Restore prints the commands.',
    ...pairLines({
      packages: packages.length === 0 && everydayMappings.length + listed.length === 0 ? 'auto' : packages,
    }),
    ...listed,
    ...exclusions(chosen('settings')),
    ...blockLines('mappings', everydayMappings),
    ...(unchosen.length === 0
      ? []
      : [commentText(`Not saved unless you add them: ${unchosen.map(({name}) => name).join(', ')}`)]),
  ])
  const code = appConfigs(chosen('code'))
  const secrets = toolMappings(chosen('secrets'))
  const encrypted = blockLines('private', [
    ...pairLines({destination: {type: 'folder', path: childPath(destination, 'private'), encrypt: true}}),
    ...exclusions(chosen('secrets')),
    ...blockLines('mappings', secrets),
    ...(code.length === 0 ? [] : ['# From each project, what a fresh clone lacks: local settings and unpushed work.']),
    ...blockLines('app-config', code),
  ])
  return [
    '# What computer-refresh saves from this machine. Keep this file with the backup.',
    "# Relative paths start at this file's folder.",
    '#   computer-refresh add refresh.yml PATH    save something more',
    '#   computer-refresh backup refresh.yml      on the old machine',
    '#   computer-refresh audit refresh.yml       before you wipe it',
    '#   computer-refresh restore refresh.yml     on the new one',
    '',
    '# Settings, as plain copies that you can browse or commit.',
    ...everyday,
    '',
    ...(code.length + secrets.length === 0
      ? [
          '# Keys and tokens belong in a label of their own, with',
          '#   destination: {type: folder, path: FOLDER, encrypt: true}',
        ]
      : ['# Keys and tokens, encrypted. Without the passphrase they cannot be restored.', ...encrypted]),
    '',
  ].join('\n')
}
