// Checking out can reach the network, for Git LFS files. Those that cannot be had must not cost the whole repository.
import {reasonOf} from '../../../system/errors.js'
import {shellPath} from '../../../system/shell-words.js'
import type {Git} from '../git/git.js'
import type {RepositoryJob} from './job.js'

const CHECK_OUT = ['read-tree', '-u', '--reset', 'HEAD']
const WITHOUT_LFS = ['filter.lfs.process=', 'filter.lfs.smudge=', 'filter.lfs.clean=', 'filter.lfs.required=false']

function usesLfs(git: Git): Promise<boolean> {
  const args = ['grep', '--quiet', '--fixed-strings', 'filter=lfs', 'HEAD', '--', '*.gitattributes']
  return git.succeeds(args, {env: {GIT_LITERAL_PATHSPECS: undefined}})
}

export async function checkOut(job: RepositoryJob, git: Git): Promise<void> {
  const pull = `git -C ${shellPath(job.target)} lfs pull`
  const hasLfs = await usesLfs(git)
  if (hasLfs && !((await git.succeeds(['config', 'filter.lfs.smudge'])) && (await git.succeeds(['lfs', 'version'])))) {
    await job.network.run(git, CHECK_OUT, WITHOUT_LFS)
    const message = 'its Git LFS files are only pointers, as Git LFS is not set up on this machine'
    return job.tell('warning', message, `Install git-lfs, then: git lfs install && ${pull}`)
  }
  try {
    await job.network.run(git, CHECK_OUT)
  } catch (error) {
    if (!hasLfs || job.signal?.aborted) throw error
    await job.network.run(git, CHECK_OUT, ['lfs.skipdownloaderrors=true'])
    const message = `some of its Git LFS files are only pointers, as their content could not be fetched (${reasonOf(error)})`
    job.tell('problem', message, `Once its server has them and can be reached: ${pull}`)
  }
}
