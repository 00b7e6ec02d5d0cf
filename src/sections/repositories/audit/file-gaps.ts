// The files of a work tree that a checkout would not give back as they are.
import {lstatIfPresent} from '../../../system/disk.js'
import {childPath} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import {type Git, splitRecords} from '../git/git.js'
import {askForConfig, type Repository} from '../git/repository.js'
import {holdsBlob, SUBMODULE_MODE, type Uncommitted} from '../git/work-tree.js'
import {CHANGES_FILE, COMMITS_FILE, FILES_FOLDER} from '../layout.js'
import type {RepositoryFolders} from './folders.js'
import type {Gap} from './gap.js'

export interface TrackedFile {
  name: string
  id: string
}

export async function trackedFiles(git: Git): Promise<TrackedFile[]> {
  return splitRecords(await git.bytes(['ls-files', '--stage', '-z']), '\0').flatMap((record) => {
    const [, mode, id = '', name] = /^(\d+) (\w+) \d\t(.*)$/s.exec(record) ?? []
    return name && mode !== SUBMODULE_MODE ? {name, id} : []
  })
}

/** The changes that the backup lacks. `has` is a Recording's. */
export function unsavedAmong(changes: Uncommitted, has: (name: string) => boolean): Uncommitted {
  return {
    ...changes,
    files: changes.files.filter((name) => !has(`${FILES_FOLDER}/${name}`)),
    ...(has(CHANGES_FILE) && {links: [], deleted: []}),
    ...(has(COMMITS_FILE) && {index: []}),
  }
}

/** `isOpen` tells the paths that nothing else accounts for. */
export function uncommittedGaps(
  {checkout}: Repository,
  {files, links, deleted, index}: Uncommitted,
  {workTree, gitDirectory}: RepositoryFolders,
  isOpen: (path: string) => boolean,
): Gap[] {
  const present = [...files, ...links.map(({path}) => path)].filter((name) => isOpen(childPath(workTree, name)))
  const indexFile = `${gitDirectory}/index`
  const staged = isOpen(indexFile) ? [...deleted, ...index.map(({path}) => path)] : []
  const names = [...new Set([...present, ...staged])]
  if (names.length === 0) return []
  const where = 'branch' in checkout.head ? ` on ${checkout.head.branch}` : ''
  const paths = [...present.map((name) => childPath(workTree, name)), ...(staged.length > 0 ? [indexFile] : [])]
  return [{what: `${countOf(names.length, 'uncommitted file')}${where}`, paths, isCarried: true, commit: names}]
}

const ATTRIBUTES = ['filter', 'eol', 'ident', 'working-tree-encoding']

/** A clone is checked out before it has its own settings, so Git LFS must be set up outside it, with its usual server. */
async function checksOutLfs(git: Git): Promise<boolean> {
  const [all, local] = await Promise.all([askForConfig(git), askForConfig(git, '--local')])
  const hasOwnServer = local.settings.some(([key]) => /^lfs\.url$|^remote\..*\.lfsurl$/.test(key))
  return !hasOwnServer && all.all('filter.lfs.smudge').length > local.all('filter.lfs.smudge').length
}

/** Git calls a file unchanged if a filter, or a setting for line ends, turns it into what was committed. */
export async function convertedGaps(
  {git}: Repository,
  files: readonly TrackedFile[],
  workTree: string,
): Promise<Gap[]> {
  if (files.length === 0) return []
  const [sizes, attributes] = await Promise.all([
    git.lines(['cat-file', '--batch-check=%(objectsize)'], {input: files.map(({id}) => `${id}\n`).join('')}),
    git.bytes(['check-attr', '-z', '--stdin', ...ATTRIBUTES], {input: files.map(({name}) => `${name}\0`).join('')}),
  ])
  // For each file and attribute: the path, the attribute and its value.
  const values = splitRecords(attributes, '\0').filter((_field, number) => number % 3 === 2)
  const hasLfs = values.includes('lfs') && (await checksOutLfs(git))
  const paths = files.flatMap(({name, id}, number) => {
    const path = childPath(workTree, name)
    const [filter, ...conversions] = values
      .slice(number * ATTRIBUTES.length, (number + 1) * ATTRIBUTES.length)
      .map((value) => (/^(unspecified|unset|lf)$/.test(value) ? undefined : value))
    if (filter) return (filter === 'lfs' && hasLfs) || holdsBlob(path, id) ? [] : path
    const stats = lstatIfPresent(path)
    return !stats?.isFile() || stats.size === Number(sizes[number]) || conversions.some(Boolean) ? [] : path
  })
  const what = `${countOf(paths.length, 'file')} that git changes on the way into a commit`
  return paths.length > 0 ? [{what, paths, isCarried: false}] : []
}
