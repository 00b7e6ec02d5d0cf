// What a git folder holds beyond a clone. Only what is listed here is known to come back, or to be of no worth.
import {namesIn} from '../../../system/disk.js'
import {pathBelow} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import {firstFew} from '../../finding.js'
import {readGitFile} from '../git/git-config.js'
import {type History, unfinishedOperation} from '../git/history.js'
import {unpushedLfsContent} from '../git/lfs.js'
import {isFromTemplate, readLocalSetup} from '../git/local-setup.js'
import type {Repository} from '../git/repository.js'
import type {RepositoryFolders} from './folders.js'
import type {Gap} from './gap.js'

/** Git makes these again. What is in them beyond a clone is found by asking for refs, settings and changes. */
const REMADE =
  /^(HEAD|config|index|sharedindex\.\w+|packed-refs|shallow|commondir|gitdir|info\/refs|(objects|refs|reftable|lfs\/objects)\/.*)$/s
/** Traces of finished commands, and caches. */
const TRACES =
  /^((ORIG|FETCH|REBASE)_HEAD|AUTO_MERGE|MERGE_RR|[A-Z]+_EDITMSG|gc\.(log|pid)|gitk\.cache|(.*\/)?\.DS_Store|(logs|fsmonitor--daemon|lfs\/(tmp|cache|logs|incomplete))\/.*)$/s
const STATE_OF_OPERATION = /^(rebase-(merge|apply)\/|sequencer\/|MERGE_|CHERRY_PICK_HEAD|REVERT_HEAD)/

function isExpected(folder: string, name: string): boolean {
  if (name === 'description') return readGitFile(`${folder}/${name}`)?.startsWith('Unnamed repository;') === true
  return REMADE.test(name) || TRACES.test(name) || isFromTemplate(folder, name)
}

/** Words for a file that a clone's git folder would not have. */
function describeExtra(name: string, repository: Repository): string {
  const [top = '', second] = name.split('/')
  const operation = STATE_OF_OPERATION.test(name) && unfinishedOperation(repository)
  if (operation) return `a ${operation} that is under way`
  if (top === 'modules') return `a submodule that is not checked out (.git/modules/${second})`
  if (top === 'worktrees') return `the linked work tree "${second}"`
  return name === 'info/sparse-checkout' ? 'a sparse checkout' : `.git/${top === 'info' ? name : top}`
}

export interface DotGitQuestion {
  /** The files in its git folders that nothing else accounts for. */
  files: readonly string[]
  ownsRefs: boolean
  isEncrypted: boolean
  /** The backup has its settings and hooks as they are now. */
  hasSetup: boolean
}

/** In the git folder that linked work trees share: settings, hooks, LFS content and promised objects. */
async function sharedGaps(
  repository: Repository,
  history: History,
  folder: string,
  isEncrypted: boolean,
): Promise<Gap[]> {
  const {settings, files, links, withheld} = await readLocalSetup(repository, isEncrypted)
  const gapOf = (what: string, names: readonly string[], isCarried: boolean): Gap[] =>
    names.length > 0 ? [{what, paths: names.map((name) => `${folder}/${name}`), isCarried}] : []
  const keys = [...new Set(settings.map(([key]) => key))]
  const own = [...files, ...links.map(({path}) => path)]
  const secret = [...(withheld.keys.length > 0 ? ['config'] : []), ...withheld.files]
  const lfs = (await unpushedLfsContent(repository, history)).map(
    (path) => pathBelow(repository.commonDirectory, path) ?? '',
  )
  const isPartial =
    history.pushed.length === 0 && namesIn(`${folder}/objects/pack`).some((name) => name.endsWith('.promisor'))
  return [
    ...gapOf(`its own settings (${firstFew(keys, 2)})`, keys.length > 0 ? ['config'] : [], true),
    ...gapOf(firstFew(own.map((name) => `.git/${name}`)), own, true),
    ...gapOf(`credentials (${firstFew([...withheld.keys, ...withheld.files], 2)})`, secret, false),
    ...gapOf(`the Git LFS content of ${countOf(lfs.length, 'file')}`, lfs, false).map((gap) => ({...gap, push: []})),
    ...gapOf('a partial clone, which no bundle can hold', isPartial ? ['objects'] : [], false),
  ]
}

export async function dotGitGaps(
  repository: Repository,
  history: History,
  {workTree, gitDirectory, commonDirectory}: RepositoryFolders,
  {files, ownsRefs, isEncrypted, hasSetup}: DotGitQuestion,
): Promise<Gap[]> {
  const gaps = ownsRefs ? await sharedGaps(repository, history, commonDirectory, isEncrypted) : []
  const named = new Set([`${workTree}/.git`, ...gaps.flatMap(({paths}) => paths)])
  const extras = new Map<string, string[]>()
  for (const path of files.filter((each) => !named.has(each))) {
    const folder = pathBelow(gitDirectory, path) === undefined ? commonDirectory : gitDirectory
    const name = pathBelow(folder, path) ?? ''
    if (isExpected(folder, name)) continue
    const what = describeExtra(name, repository)
    const paths = extras.get(what) ?? []
    if (paths.push(path) === 1) extras.set(what, paths)
  }
  return [
    ...gaps.filter(({isCarried}) => !(isCarried && hasSetup)),
    ...[...extras].map(([what, paths]) => ({what, paths, isCarried: false})),
  ]
}
