import {lstatIfPresent} from '../../../system/disk.js'
import {filesIn} from '../git/files-in.js'
import type {Git} from '../git/git.js'
import {readGitFile} from '../git/git-config.js'
import {listRefs} from '../git/history.js'

/**
 * The id of each ref, by its name. Starting git is most of a small clone's cost, and the refs of a clone that was
 * just made are plain enough to read. See "refs" and "packed-refs" in gitrepository-layout(5).
 */
export async function refsOfClone(git: Git): Promise<Map<string, string>> {
  const folder = `${git.directory}/.git`
  const packed = readGitFile(`${folder}/packed-refs`)
  // A linked work tree, or a repository that was not cloned, has no such file.
  if (packed === undefined || lstatIfPresent(`${folder}/reftable`))
    return new Map((await listRefs(git)).map(({name, id}) => [name, id]))
  const refs = new Map<string, string>()
  for (const [, id = '', name = ''] of packed.matchAll(/^([0-9a-f]+) ([^\n]+)/gm)) refs.set(name, id)
  for (const file of filesIn(`${folder}/refs`)) {
    // A remote's HEAD holds no id, but the name of a branch that is listed too.
    const id = readGitFile(file)?.match(/^[0-9a-f]+(?=\n)/)?.[0]
    if (id) refs.set(file.slice(folder.length + 1), id)
  }
  return refs
}
