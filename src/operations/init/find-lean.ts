// What a lean file lists besides the known tools.
import fs from 'node:fs'
import {basename, dirname, join} from 'node:path'
import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {CODE_FOLDERS, PERSONAL_FOLDERS} from '../../catalogue/tools.js'
import {childrenIfAble, isLink, lstatIfAble, namesIn, realPath} from '../../system/disk.js'
import {osPath} from '../../system/names.js'
import {childPath, homeDirectory, isWithin, withTilde} from '../../system/paths.js'
import {isFolder, workTreeOf} from '../../system/places.js'
import type {Findings} from './findings.js'
import {lookInside} from './look-inside.js'
import {routeTo} from './route.js'

const LARGEST_DOTFILE = 1 << 20

const inHome = (names: readonly string[]): string[] => names.map((name) => join(homeDirectory(), name))

function foldersIn(folder: string): string[] {
  const children = childrenIfAble(folder).filter(
    (child) => child.isDirectory() && !/^\.|^node_modules$/.test(child.name),
  )
  return children.map(({name}) => childPath(folder, name)).sort()
}

function holdsRepository(folder: string, depth: number): boolean {
  if (fs.existsSync(osPath(`${folder}/.git`))) return true
  return depth > 0 && foldersIn(folder).some((inner) => holdsRepository(inner, depth - 1))
}

function findCode(findings: Findings): void {
  const skipped = inHome([...PERSONAL_FOLDERS, 'Library', 'Downloads', 'Applications', 'snap', 'go'])
  const others = foldersIn(homeDirectory()).filter(
    (folder) => !skipped.includes(folder) && !syncedFolderOf(folder) && holdsRepository(folder, 2),
  )
  const dotfiles = inHome(['.dotfiles', '.local/share/chezmoi'])
  const taken: string[] = []
  for (const folder of [...inHome(CODE_FOLDERS), ...others, ...dotfiles].filter(isFolder)) {
    const {links, real} = routeTo(folder)
    // The disk gives the true case of a name, where ~/code and ~/Code are one folder.
    const isMiscased = links.length === 0 && basename(realPath(folder)) !== basename(folder)
    if (isMiscased || taken.some((other) => isWithin(other, real))) continue
    taken.push(real)
    if (findings.canRead(real)) findings.add(withTilde(folder), 'code', [...links, real])
  }
}

/** The size of a file that is small enough; undefined for anything else. */
function smallSizeOf(path: string): number | undefined {
  const stats = lstatIfAble(path)
  return stats?.isFile() && stats.size <= LARGEST_DOTFILE ? stats.size : undefined
}

/** Every link and small dotfile at the top of the home that no tool has claimed, and the small files that they lead to. */
function findDotfiles(findings: Findings): void {
  const claimed = findings.all.flatMap(({kind, paths}) => (kind === 'code' ? paths.slice(0, -1) : paths))
  for (const name of namesIn(homeDirectory()).sort()) {
    const path = childPath(homeDirectory(), name)
    if (claimed.includes(path) || !(name.startsWith('.') || isLink(path)) || name === '.DS_Store') continue
    const {links, real} = routeTo(path)
    const bytes = isWithin(homeDirectory(), real) && !syncedFolderOf(real) ? smallSizeOf(real) : undefined
    const paths = bytes !== undefined && findings.canRead(real) ? [...links, real] : links
    if (paths.length > 0) findings.add('Other dotfiles and links', 'secrets', paths, {bytes})
  }
}

function findConfigFile(findings: Findings, file: string): void {
  const {links, real} = routeTo(file)
  const travels = syncedFolderOf(real) ?? workTreeOf(dirname(real))
  if (isWithin(homeDirectory(), real) && !travels) findings.add('This YAML file', 'secrets', [...links, real])
}

async function findPersonal(findings: Findings, measure: boolean): Promise<void> {
  for (const folder of inHome(PERSONAL_FOLDERS).filter(isFolder)) {
    const {links, real} = routeTo(folder)
    const contents = measure ? await lookInside(real, {signal: findings.signal}) : {}
    findings.add(withTilde(folder), 'personal', [...links, real], contents)
  }
}

/** `file` is the absolute path of the YAML file. */
export async function findLean(findings: Findings, file: string, measurePersonal: boolean): Promise<void> {
  findCode(findings)
  findDotfiles(findings)
  findConfigFile(findings, file)
  await findPersonal(findings, measurePersonal)
}
