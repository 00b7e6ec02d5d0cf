// A zip that was unpacked and packed again. Other programs add a wrapping folder or `./`, write backslashes, and on
// macOS decompose accents. No name of ours has a backslash or a `.` step, so these can be undone.
import {RefreshError} from '../../system/errors.js'
import {labelOfManifest} from './layout.js'
import type {Member} from './records.js'

const MANIFEST_BELOW = /^(.*\/)?([^/]+\/[^/]+\/[^/]+)$/s

const tidied = (name: string): string => name.replaceAll('\\', '/').replace(/^(?:\.?\/)+/, '')

/** The outermost folders that hold a label's. Deeper ones are among the files that were backed up. */
function wrappersIn(names: readonly string[]): string[] {
  const wrappers = names.flatMap((name) => {
    const [, wrapper = '', rest = ''] = MANIFEST_BELOW.exec(name) ?? []
    return labelOfManifest(rest) === undefined ? [] : wrapper
  })
  return [...new Set(wrappers)].filter((one) => !wrappers.some((other) => other !== one && one.startsWith(other)))
}

/** By the names that we gave them. Empty if there is no backup among them. */
export function membersOfRepacked(path: string, members: readonly Member[]): Map<string, Member> {
  const names = members.map(({name}) => tidied(name))
  const [wrapper, ...more] = wrappersIn(names)
  if (more.length > 0) {
    throw new RefreshError('NOT_OUR_ZIP', `${path} holds several backups, in ${[wrapper, ...more].join(' and ')}.`, [
      'Unpack it, and give the folder that you mean in its place.',
    ])
  }
  const byName = new Map<string, Member>()
  for (const [at, name] of names.entries()) {
    if (wrapper !== undefined && name.startsWith(wrapper)) byName.set(name.slice(wrapper.length), members[at] as Member)
  }
  return byName
}

/** What another program has unpacked or packed may hold anything, and is somebody's own arrangement. */
export function onlyForReading(path: string, what: string): RefreshError {
  return new RefreshError('READ_ONLY_BACKUP', `${path} is ${what}. It can be restored, but not written to.`, [
    'To go on backing up, give the label another destination, or move this one away.',
  ])
}
