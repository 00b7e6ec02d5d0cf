// The remotes.txt of computer-refresh 0.1, which is all that it kept of a repository: what `git remote -v` printed.
import {decodeText, linesOf} from '../../config/text.js'
import type {Origin} from '../../manifest/entry.js'
import {readStart} from '../../system/disk.js'
import {ifAble, RefreshError} from '../../system/errors.js'
import type {WalkItem} from '../../walker/rule.js'
import {parseRemotes, type Remote} from './git/remotes.js'
import {REMOTES_FILE} from './layout.js'

const MOST_BYTES = 1 << 20
const LINE = /^(\S+)\s+(\S.*?)\s+\((fetch|push)\)(?: \[.*\])?$/

/** It may have been through an editor since. A line that is not understood fails the whole file. */
export function remotesIn(bytes: Buffer): Remote[] {
  const unreadable = (why: string): RefreshError =>
    new RefreshError('DAMAGED_REPOSITORY', `${REMOTES_FILE} in the backup ${why}`, [
      'Read that file, and clone the repository yourself.',
    ])
  let text: string
  try {
    text = decodeText(bytes, REMOTES_FILE).text
  } catch {
    throw unreadable('is not UTF-8 or UTF-16 text')
  }
  const lines = linesOf(text).map((line) => line.trim())
  const said = lines.flatMap((line) => {
    const [, name, url, way] = LINE.exec(line) ?? []
    return name ? {name, url, way} : []
  })
  // For a remote that has only a push URL, git prints its bare name in place of the fetch line.
  const bad = lines.findIndex((line) => line !== '' && !LINE.test(line) && !said.some(({name}) => name === line))
  if (bad >= 0) throw unreadable(`has a line, number ${bad + 1}, that is not as \`git remote -v\` prints it`)
  return parseRemotes(said.map(({name, url, way}) => `${name}\t${url} (${way})`).join('\n'))
}

/** `isTaken` says that the YAML file names such a file, which may then be the project's own. */
export function isRemotesFile({name, path}: WalkItem, {section}: Origin, isTaken: boolean): boolean {
  if (section !== 'app-config' || name !== REMOTES_FILE) return false
  return !isTaken || Boolean(ifAble(() => remotesIn(readStart(path, MOST_BYTES)))?.length)
}
