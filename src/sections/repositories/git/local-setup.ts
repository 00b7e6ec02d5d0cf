// What a repository has been given on this machine that a clone is not: settings, hooks and lists of ignored files.
import {secretInContent} from '../../../catalogue/secrets/in-content.js'
import {secretIn} from '../../../catalogue/secrets/in-files.js'
import {SECRET_KEY, withoutCredentials} from '../../../catalogue/secrets/in-text.js'
import {lstatIfPresent, namesIn, readLink} from '../../../system/disk.js'
import type {LocalSetup} from '../layout.js'
import {type GitConfig, parseGitConfig, readGitFile, type Setting} from './git-config.js'
import {askForConfig, type Repository} from './repository.js'

/** These describe the disk or the layout of one `.git`, and would break another. */
export const LAYOUT_KEY =
  /^(core\.(repositoryformatversion|filemode|bare|logallrefupdates|ignorecase|precomposeunicode|symlinks|worktree|sparsecheckout(cone)?)|index\.sparse|extensions\..*|remote\..*\.(promisor|partialclonefilter))$/

/** Tools set these again by themselves. With git-crypt's filter and no key, `git-crypt unlock` could not even start. */
const TOOL_KEY =
  /^(lfs\.(repositoryformatversion|.*\.access)|branch\..*\.vscode-merge-base|gui\.(wmstate|geometry)|(filter|diff)\.git-crypt.*)$/

export const REMOTE_URL_KEY = /^remote\..*\.(push)?url$/

/** Whether cloning, and adding the recorded remotes, upstreams and submodules, sets this again. */
function isSetByRestore([key, value]: Setting, config: GitConfig, {git, checkout}: Repository): boolean {
  const [, section, name = '', variable] = /^([^.]+)\.(.*)\.([^.]+)$/s.exec(key) ?? []
  switch (`${section}.${variable}`) {
    case 'remote.url':
    case 'remote.pushurl': {
      const urls = config.all(key)
      return urls.every((url) => withoutCredentials(url) === url) && (urls.length === 1 || variable === 'pushurl')
    }
    case 'remote.fetch':
      return value.replace(/^\+refs\/heads\/(.*):(.*)\/\1$/, '$2') === `refs/remotes/${name}`
    case 'branch.remote':
    case 'branch.merge':
      return checkout.upstreams.some(({branch}) => branch === name)
    case 'submodule.active':
      return value === 'true'
    case 'submodule.url': {
      const listed = parseGitConfig(readGitFile(`${git.directory}/.gitmodules`) ?? '')?.last(key)
      return listed === value || (/^\.\.?\//.test(listed ?? '') && withoutCredentials(value) === value)
    }
    default:
      return LAYOUT_KEY.test(key) || (key === 'submodule.active' && value === '.')
  }
}

async function ownSettings(repository: Repository): Promise<Setting[]> {
  const file = `${repository.commonDirectory}/config`
  const own = (config: GitConfig): Setting[] =>
    config.settings.filter(
      (setting) =>
        !LAYOUT_KEY.test(setting[0]) && !TOOL_KEY.test(setting[0]) && !isSetByRestore(setting, config, repository),
    )
  const parsed = parseGitConfig(readGitFile(file) ?? '')
  const settings = parsed && own(parsed)
  if (settings?.every(([, value]) => !/["\\#;\t]/.test(value))) return settings
  return own(await askForConfig(repository.git, '--local', '--no-includes'))
}

export function isCredential([key, value]: Setting): boolean {
  const line = `${key} = ${value}`
  const isNamedSo = SECRET_KEY.test(key) && !/\.(signing|ssl)key$|askpass$|^alias\./.test(key)
  const isPassedOn = /\.extraheader$/.test(key) || /password=|bearer\s/i.test(value)
  return (
    isNamedSo || isPassedOn || withoutCredentials(line) !== line || secretInContent(line, '/.git/config') !== undefined
  )
}

export interface FoundSetup extends LocalSetup {
  /** What holds a credential, and so stays out of a plain label. Keys are safe to show. */
  withheld: {keys: string[]; files: string[]}
}

/** The hooks and lists at or below a path in the git folder. Git's samples, and lists of mere comments, are none. */
function ownFiles(folder: string, path: string, setup: LocalSetup): void {
  const source = `${folder}/${path}`
  const stats = lstatIfPresent(source)
  if (stats?.isSymbolicLink()) setup.links.push({path, target: readLink(source)})
  else if (stats?.isDirectory()) for (const name of namesIn(source).sort()) ownFiles(folder, `${path}/${name}`, setup)
  else if (stats?.isFile() && !isFromTemplate(folder, path)) setup.files.push(path)
}

export function isFromTemplate(folder: string, path: string): boolean {
  if (path === 'info/exclude') return !/^[^#\r\n]/m.test(readGitFile(`${folder}/${path}`) ?? '')
  return /^hooks\/[^/]+\.sample$/.test(path)
}

export async function readLocalSetup(repository: Repository, isEncrypted: boolean): Promise<FoundSetup> {
  const folder = repository.commonDirectory
  const all: LocalSetup = {settings: await ownSettings(repository), files: [], links: []}
  for (const path of ['hooks', 'info/attributes', 'info/exclude']) ownFiles(folder, path, all)
  const keys = new Set(isEncrypted ? [] : all.settings.filter(isCredential).map(([key]) => key))
  const files = isEncrypted ? [] : all.files.filter((path) => secretIn(`${folder}/${path}`))
  return {
    settings: all.settings.filter(([key]) => !keys.has(key)),
    files: all.files.filter((path) => !files.includes(path)),
    links: all.links,
    withheld: {keys: [...keys].map(withoutCredentials), files},
  }
}

export function isEmptySetup({settings, files, links}: LocalSetup): boolean {
  return settings.length + files.length + links.length === 0
}
