// Checking out can reach the network, for Git LFS files. Those that cannot be had must not cost the whole repository.
import {readDirectory} from '../../../system/disk.js'
import {reasonOf} from '../../../system/errors.js'
import {shellPath} from '../../../system/shell-words.js'
import type {Git} from '../git/git.js'
import type {RepositoryJob} from './job.js'

const CHECK_OUT = ['read-tree', '-u', '--reset', 'HEAD']
const WITHOUT_LFS = ['filter.lfs.process=', 'filter.lfs.smudge=', 'filter.lfs.clean=', 'filter.lfs.required=false']

/** Without such a file there is no Git LFS, and git need not be started to ask. */
function holdsAttributes(folder: string): boolean {
  return readDirectory(folder).some((child) =>
    child.isDirectory()
      ? child.name !== '.git' && holdsAttributes(`${folder}/${child.name}`)
      : child.name === '.gitattributes',
  )
}

function usesLfs(git: Git): Promise<boolean> {
  const args = ['grep', '--quiet', '--fixed-strings', 'filter=lfs', 'HEAD', '--', '*.gitattributes']
  return git.succeeds(args, {env: {GIT_LITERAL_PATHSPECS: undefined}})
}

async function isLfsSetUp(git: Git): Promise<boolean> {
  return (await git.succeeds(['config', 'filter.lfs.smudge'])) && git.succeeds(['lfs', 'version'])
}

export async function checkOut(job: RepositoryJob, git: Git): Promise<void> {
  const failure = await job.network.run(git, CHECK_OUT).catch((error: Error) => error)
  job.signal?.throwIfAborted()
  const hasLfs = (failure || holdsAttributes(git.directory)) && (await usesLfs(git))
  if (failure && !hasLfs) throw failure
  const pull = `git -C ${shellPath(job.target)} lfs pull`
  if (hasLfs && !(await isLfsSetUp(git))) {
    if (failure) await job.network.run(git, CHECK_OUT, WITHOUT_LFS)
    const message = 'its Git LFS files are only pointers, as Git LFS is not set up on this machine'
    job.tell('warning', message, `Install git-lfs, then: git lfs install && ${pull}`)
  } else if (failure) {
    await job.network.run(git, CHECK_OUT, ['lfs.skipdownloaderrors=true'])
    const message = `some of its Git LFS files are only pointers, as their content could not be fetched (${reasonOf(failure)})`
    job.tell('problem', message, `Once its server has them and can be reached: ${pull}`)
  }
}
