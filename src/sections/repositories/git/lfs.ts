// Commits hold only pointers to Git LFS files, whose content is in no bundle.
import {lstatIfPresent} from '../../../system/disk.js'
import {filesIn} from './files-in.js'
import type {History} from './history.js'
import type {Repository} from './repository.js'
import {blobIdOf} from './work-tree.js'

/**
 * The files of LFS content that no remote is known to have. A pointer has one valid spelling (git-lfs's docs/spec.md),
 * so its id can be worked out, and sought in what was pushed. That needs no git-lfs, which writes to the repository.
 */
export async function unpushedLfsContent({git, commonDirectory}: Repository, history: History): Promise<string[]> {
  const files = filesIn(`${commonDirectory}/lfs/objects`)
  if (files.length === 0 || history.pushed.length === 0) return files
  const args = ['rev-list', '--objects', '--no-object-names', '--missing=allow-promisor', '--stdin']
  const pushed = new Set(await git.lines(args, {input: `${history.pushed.join('\n')}\n`}))
  return files.filter((file) => {
    const about = `oid sha256:${file.slice(-64)}\nsize ${lstatIfPresent(file)?.size}`
    const pointer = Buffer.from(`version https://git-lfs.github.com/spec/v1\n${about}\n`)
    return !pushed.has(blobIdOf(pointer, history.objectFormat))
  })
}
