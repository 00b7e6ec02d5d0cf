// Every file and folder that git reads to tell a repository's refs and what is uncommitted in it.
import {dirname, join, resolve} from 'node:path'
import {readDirectory} from '../../../system/disk.js'
import {ancestorsOf, childPath, withoutTilde, xdgFolder} from '../../../system/paths.js'
import {splitRecords} from './git.js'
import {sharedConfigFiles} from './git-config.js'
import type {Repository} from './repository.js'
import type {Reach} from './work-tree.js'

/** Any of them may be absent, which is as much an input. */
export interface Inputs {
  /** Relative, and links there are not followed. */
  inWorkTree: string[]
  /** Absolute. */
  others: string[]
}

/** Objects never change, hooks are not run, and the other two belong to Git LFS and to submodules. */
const NOT_READ = ['objects', 'hooks', 'lfs', 'modules']

function* inGitFolder(folder: string, except: readonly string[]): Generator<string> {
  yield folder
  for (const child of readDirectory(folder).filter(({name}) => !except.includes(name))) {
    if (child.isFile()) yield `${folder}/${child.name}`
    // A link to a file fails here, and such a repository is simply asked each time.
    else yield* inGitFolder(`${folder}/${child.name}`, [])
  }
}

/** An untracked file counts only by its name, which its folder's stamp covers, unless it steers git. */
function inWorkTree(directory: string, {tracked, ignored, nested}: Reach): string[] {
  const unentered = new Set([...ignored, ...nested, '.git'])
  const inner = nested.flatMap((folder) => [folder, `${folder}/.git`, `${folder}/.git/HEAD`])
  const paths = new Set([...tracked, ...tracked.flatMap(ancestorsOf), ...inner])
  const enter = (folder: string): void => {
    paths.add(folder)
    for (const child of readDirectory(childPath(directory, folder))) {
      const path = childPath(folder, child.name)
      if (child.isDirectory() && !unentered.has(path)) enter(path)
      else if (/^\.git./i.test(child.name)) paths.add(path)
    }
  }
  enter('')
  return [...paths]
}

/** The files of settings that apply or would, and the lists that they name. */
async function settingsFiles({git}: Repository): Promise<string[]> {
  const records = splitRecords(await git.bytes(['config', '--list', '--show-origin', '-z']), '\0')
  const own = join(xdgFolder('XDG_CONFIG_HOME', '.config'), 'git')
  const files = [...sharedConfigFiles(), `${own}/ignore`, `${own}/attributes`, '/etc/gitattributes']
  for (let at = 0; at < records.length; at += 2) {
    const origin = resolve(git.directory, (records[at] as string).replace(/^file:/, ''))
    const [, key, value] =
      /^(include(?:if\..*)?\.path|core\.(?:excludes|attributes)file)\n(.*)$/s.exec(records[at + 1] ?? '') ?? []
    files.push(origin)
    if (key === undefined || value === undefined) continue
    if (/^(~[^/]|%)/.test(value)) throw new Error(`only git can tell where ${value} is`)
    files.push(resolve(key.startsWith('core.') ? git.directory : dirname(origin), withoutTilde(value)))
  }
  return files
}

/** Throws where they cannot all be told. */
export async function inputsOf(repository: Repository, reach: Reach): Promise<Inputs> {
  const {git, gitDirectory, commonDirectory} = repository
  const own = [...new Set([gitDirectory, commonDirectory])].flatMap((folder) => [...inGitFolder(folder, NOT_READ)])
  return {
    inWorkTree: inWorkTree(git.directory, reach),
    others: [...new Set([`${git.directory}/.git`, ...own, ...(await settingsFiles(repository))])],
  }
}
