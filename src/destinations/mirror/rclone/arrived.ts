import {hashFiles} from '../../../system/hash-files.js'
import {ancestorsOf} from '../../../system/paths.js'
import type {ReadOutcome} from '../../../system/read-source.js'
import type {StoreJob} from '../../destination.js'
import {eachAtOnce} from '../../each-at-once.js'
import type {Remote} from '../../rclone/remote.js'
import type {Item, MirrorFiles} from '../files.js'
import {REQUESTS_AT_ONCE, RemoteListing} from './listing.js'

/**
 * Of what an interrupted run uploaded, keeps each file that reads back equal to its source, and removes all the rest.
 * `jobs` are by their places. Gives the outcomes of those that need no upload.
 */
export async function keepWhatArrived(
  files: MirrorFiles,
  remote: Remote,
  incoming: string,
  jobs: ReadonlyMap<string, StoreJob>,
  signal: AbortSignal | undefined,
): Promise<Map<StoreJob, ReadOutcome>> {
  const listing = await RemoteListing.below(remote, incoming)
  const itemAt = (place: string): Item => listing.at(place) as Item
  const jobAt = (place: string): StoreJob => jobs.get(place) as StoreJob
  const places = listing.places()
  const alike = places.filter((place) => itemAt(place).type === 'file' && itemAt(place).size === jobs.get(place)?.size)
  const reads = await hashFiles(alike.map(jobAt), {signal})
  const arrived = new Map<StoreJob, ReadOutcome>()
  const staying = new Set<string>()
  await eachAtOnce([...alike.entries()], REQUESTS_AT_ONCE, async ([index, place]) => {
    const read = reads[index] as ReadOutcome
    if ('failed' in read || read.sha256 !== (await files.sha256At(itemAt(place).path).catch(() => undefined))) return
    arrived.set(jobAt(place), read)
    for (const each of [...ancestorsOf(place), place]) staying.add(each)
  })
  signal?.throwIfAborted()
  // A remote need not list the folders, so files go one by one.
  const going = places.filter((place) => !staying.has(place)).map(itemAt)
  await eachAtOnce(
    going.filter(({type}) => type === 'file'),
    REQUESTS_AT_ONCE,
    (item) => files.remove(item),
  )
  await files.removeEmptyFolders(going.filter(({type}) => type === 'folder').map(({path}) => path))
  return arrived
}
