// A standard git bundle, put together here because `git bundle` takes only refs, which older stashes and staged files
// are not, and makes a thin pack, of which nothing can be read if one commit that it builds on is gone.
import fs from 'node:fs'
import {join} from 'node:path'
import {pipeline} from 'node:stream/promises'
import {realPath, removeTree} from '../../../system/disk.js'
import {sha256Of} from '../../../system/ids.js'
import {nameToBytes} from '../../../system/names.js'
import type {Scratch} from '../../../system/scratch.js'
import type {Git} from '../git/git.js'
import {type History, listBeyond} from '../git/history.js'
import type {Repository} from '../git/repository.js'
import {hasBlob} from '../git/work-tree.js'
import type {IndexEntry} from '../layout.js'

export interface BundlePlan {
  /** Changes when the bundle's content would. */
  digest: string
  commits: number
  header: string
  /** The objects that no commit leads to. */
  loose: string[]
}

function headerOf({objectFormat, refs, stashes, head}: History, prerequisites: readonly string[]): string {
  return [
    objectFormat === 'sha1' ? '# v2 git bundle' : `# v3 git bundle\n@object-format=${objectFormat}`,
    ...prerequisites,
    ...refs.map(({id, name}) => `${id} ${name}`),
    ...stashes.map(({id}, number) => `${id} refs/stashes/${number}`),
    ...('commit' in head ? [`${head.commit} HEAD`] : []),
    '\n',
  ].join('\n')
}

/** `git rev-list` of all that a fresh clone would lack. */
async function listUnpushed(
  git: Git,
  {refs, stashes, head, pushed, settled}: History,
  ...flags: string[]
): Promise<string[]> {
  const tags = refs.filter(({name}) => name.startsWith('refs/tags/')).map(({id}) => id)
  const tips = [...refs.filter(({name}) => !name.startsWith('refs/tags/')), ...stashes].map(({id}) => id)
  if ('commit' in head) tips.push(head.commit)
  const lists = await Promise.all([listBeyond(git, tips, settled, flags), listBeyond(git, tags, pushed, flags)])
  return [...new Set(lists.flat())]
}

/** Makes the file, and gives its path. */
export async function writeBundle(
  {git, commonDirectory}: Repository,
  history: History,
  {header, loose}: BundlePlan,
  scratch: Scratch,
): Promise<string> {
  const objects = [...(await listUnpushed(git, history, '--objects', '--missing=allow-promisor')), ...loose]
  // Git writes its temporary files among the objects, so it gets a folder that only borrows the repository's.
  const folder = scratch.newPath()
  fs.mkdirSync(join(folder, 'info'), {recursive: true})
  fs.writeFileSync(join(folder, 'info/alternates'), nameToBytes(`${realPath(`${commonDirectory}/objects`)}\n`))
  const [name] = await git.lines(['pack-objects', '--quiet', '--delta-base-offset', join(folder, 'all')], {
    input: objects.map((line) => `${line}\n`).join(''),
    env: {GIT_OBJECT_DIRECTORY: folder},
    settings: ['pack.packSizeLimit=0'],
  })
  const bundle = scratch.newPath()
  fs.writeFileSync(bundle, nameToBytes(header), {mode: 0o600})
  await pipeline(fs.createReadStream(join(folder, `all-${name}.pack`)), fs.createWriteStream(bundle, {flags: 'a'}))
  removeTree(folder)
  return bundle
}

/** Undefined if a fresh clone has every object. */
export async function planBundle(
  repository: Repository,
  history: History,
  index: readonly IndexEntry[],
): Promise<BundlePlan | undefined> {
  const commits = await listUnpushed(repository.git, history, '--boundary')
  const blobs = index.filter(hasBlob).map(({id}) => id)
  // Nothing records which tags a remote has, so the object of every annotated tag is saved.
  const tagObjects = history.refs.filter(({type}) => type !== 'commit').map(({id}) => id)
  if (commits.length + blobs.length + tagObjects.length === 0) return undefined
  const included = new Set(commits)
  const header = headerOf(
    history,
    commits.filter((line) => line.startsWith('-') && !included.has(line.slice(1))),
  )
  return {
    digest: sha256Of([header, ...commits, ...blobs].join('\n')),
    commits: commits.filter((line) => !line.startsWith('-')).length,
    header,
    loose: [...tagObjects, ...blobs],
  }
}
