// Turns the files that nothing accounts for into a few findings, each with the command that saves them.

import {dirname, join} from 'node:path'
import {knownPaths} from '../../catalogue/known-paths.js'
import {findSecrets} from '../../catalogue/secrets/in-files.js'
import type {Config} from '../../config/types.js'
import {adding, type Finding, firstFew} from '../../sections/finding.js'
import {homeDirectory, isWithin, pathBelow} from '../../system/paths.js'
import {countOf, formatBytes} from '../../system/quantities.js'
import {count, type Tally} from './account.js'

/** Each folder in these belongs to another application or project, and is decided on alone. */
const SHARED_FOLDERS = [
  '.config',
  '.local',
  '.local/share',
  '.local/state',
  '.var/app',
  'snap',
  'Library',
  'Library/Application Support',
  'Library/Containers',
  'Library/Group Containers',
]
/** Beyond this many paths, a fix names the folder that holds them all. */
const MOST_NAMED = 12
/** This search for secrets only decides what is shown first. */
const MOST_SEARCHED = 200

export interface UncoveredInput {
  config: Config
  /** The sizes of the files and links. */
  open: ReadonlyMap<string, number>
  /** The folders that the walk began at. */
  roots: readonly string[]
  workTrees: ReadonlySet<string>
  /** Whether a folder holds something that is saved, pushed, synced or let go, which adding it whole would copy again. */
  isMixed(folder: string): boolean
  signal?: AbortSignal
}

interface Group extends Tally {
  /** The outermost paths that hold nothing but these files, and what is rebuildable. */
  paths: Set<string>
  members: string[]
}

function groupsOf({config, open, roots, workTrees, isMixed}: UncoveredInput): Map<string, Group> {
  const home = homeDirectory()
  const codeFolders = config.labels.flatMap((label) => label.appConfigs.map(({from}) => from))
  const shared = new Set([
    ...roots,
    ...SHARED_FOLDERS.map((name) => join(home, name)),
    ...codeFolders.filter((from) => !workTrees.has(from)),
  ])
  const groups = new Map<string, Group>()
  for (const [file, bytes] of open) {
    let [top, outermost, isWhole] = [file, file, true]
    while (!shared.has(dirname(top)) && (isWhole || !workTrees.has(top))) {
      top = dirname(top)
      isWhole &&= !isMixed(top)
      if (isWhole) outermost = top
    }
    const group = groups.get(top) ?? {files: 0, bytes: 0, paths: new Set(), members: []}
    if (group.members.push(file) === 1) groups.set(top, group)
    group.paths.add(outermost)
    count(group, bytes)
  }
  return groups
}

function commonFolderOf(paths: readonly string[]): string {
  let common = paths[0] as string
  for (const path of paths) while (!isWithin(common, path)) common = dirname(common)
  return common
}

/** Those that hold a secret first, then the largest. */
export async function uncoveredFindings(input: UncoveredInput): Promise<Finding[]> {
  const {config, workTrees, signal} = input

  const knownSecrets = knownPaths().filter(({secret}) => secret)
  const findings: {finding: Finding; bytes: number}[] = []
  for (const [top, {files, bytes, members, paths: outermost}] of groupsOf(input)) {
    const path = commonFolderOf([...outermost])
    const paths = outermost.size > MOST_NAMED ? [path] : [...outermost].sort()
    const tool = knownSecrets.find((known) => members.some((file) => isWithin(known.path, file)))?.tool
    const holds = tool
      ? `the secrets of ${tool}`
      : (await findSecrets(members.slice(0, MOST_SEARCHED), signal))[0]?.holds
    const what = `${countOf(files, 'file')}, ${formatBytes(bytes)}`
    const which =
      outermost.size > 1 ? `: ${firstFew([...outermost].sort().map((each) => pathBelow(path, each) as string))}` : ''
    const message = `${workTrees.has(top) && !outermost.has(top) ? 'git does not keep, and ' : ''}no label covers ${what}${holds ? `, with ${holds}` : ''}${which}`

    findings.push({
      finding: {
        kind: 'uncovered',
        path,
        message,
        ...adding(config, paths, Boolean(holds)),
        ...(holds && {secret: true}),
      },
      bytes,
    })
  }
  return findings
    .sort((a, b) => Number(b.finding.secret ?? 0) - Number(a.finding.secret ?? 0) || b.bytes - a.bytes)
    .map(({finding}) => finding)
}
