// What the next snapshot of a label follows. It never follows one whose entries could not all be read, unless told to.
import {RefreshError} from '../../../system/errors.js'
import {knownMachineId, machineId} from '../../../system/machine-id.js'
import type {VaultLocation} from '../objects/location.js'
import {sequenceIn} from './catalog.js'
import type {Contents} from './contents.js'
import type {Descent} from './head.js'
import type {SnapshotHistory} from './history.js'

/** How many snapshots in a row may be missing, pruned or not yet synced, before an older one looks like a branch. */
const NAMED_ANCESTORS = 100

/** Why the newest snapshots cannot be built on. Those that this machine wrote hold nothing that it could not store again. */
async function gapIn(location: VaultLocation, history: SnapshotHistory): Promise<string | undefined> {
  const latest = await history.latest()
  const [from, to] = [(latest?.snapshot.sequence ?? 0) + 1, history.nextSequence - 1]
  const written = location.memory.written?.[history.tag]
  if (from > to || (written && written.from <= from && written.to >= to)) return undefined
  if (history.snapshots.some(({sequence}) => sequence >= from)) return 'its newest snapshot cannot be read'
  // Early versions kept no record of what they wrote.
  if (!written && latest && latest.head.header.machine.id === knownMachineId()) return undefined
  return 'the newest snapshot that this machine has seen is missing'
}

export async function refuseIncomplete(
  location: VaultLocation,
  history: SnapshotHistory,
  base: Contents | undefined,
): Promise<void> {
  const why = location.context.adopt ? undefined : (base?.unread ?? (await gapIn(location, history)))
  if (why === undefined) return
  throw new RefreshError(
    'INCOMPLETE_BACKUP',
    `The backup in ${location.name} is incomplete: ${why}. A new snapshot could drop files, so none was written.`,
    [
      'If the vault is in a synced folder, let it finish syncing, then run this again.',
      'If it is damaged, a backup on the machine that made that snapshot mends it.',
      `To go on without what cannot be read: ${location.command('backup', '--adopt')}`,
    ],
  )
}

export async function descentAfter(history: SnapshotHistory, base: Contents | undefined): Promise<Descent> {
  const latest = await history.latest()
  const {line, branches} = await history.family()
  const keysOf = (snapshots: readonly {key: string}[]): string[] => snapshots.map(({key}) => key)
  // Those that cannot be read whole: perhaps the latest, all that are newer, and branches that were passed over before.
  const unread = history.snapshots.filter(({key, sequence}) => {
    if (key === latest?.snapshot.key) return base?.unread !== undefined
    const isAside = branches.some(({tip}) => tip.key === key)
    return sequence > (latest?.snapshot.sequence ?? 0) || (isAside && latest?.head.descent?.passedOver.includes(key))
  })
  const passedOver = keysOf(unread)
  const nearest = [...new Set([...keysOf(line), ...(latest?.head.descent?.follows ?? [])])]
    .filter((key) => !passedOver.includes(key))
    .sort((a, b) => sequenceIn(b) - sequenceIn(a))
    .slice(0, NAMED_ANCESTORS)
  // A branch with nothing stranded joins the line, or it would look stranded once its files have changed again.
  const joining = (await history.verdicts()).spent
  const roots = branches.flatMap(({root}) => root?.key ?? []).filter((key) => !passedOver.includes(key))
  const follows = [...new Set([...nearest, ...joining.flatMap(({snapshots}) => keysOf(snapshots)), ...roots])]
  return {follows, passedOver, written: {time: Date.now(), machine: machineId()}}
}
