import type {FileEntry} from '../../manifest/entry.js'
import {sha256Of} from '../../system/ids.js'
import {readRegularFile} from '../../system/real-folders.js'

const HISTORY_FILE = /\/(\.(ba|z)sh_history|\.zhistory|\.histfile|fish_history)$/
/** One of our commands, or what a shell notes beside a command: bash its time, fish its time and paths. */
const OWN_LINE = /^$|^#\d+$|^ +(when:|paths:|- )|^(: \d+:\d+;|- cmd: )?\s*(computer-refresh |npm run (audit|backup)$)/

/** Typing `audit` can itself add a line to a shell's history, which would then never be as it was saved. */
export function hasOnlyOwnCommandsAdded(path: string, saved: FileEntry): boolean {
  try {
    const content = HISTORY_FILE.test(path) ? readRegularFile(path) : undefined
    if (!content || sha256Of(content.subarray(0, saved.size)) !== saved.sha256) return false
    return content
      .subarray(saved.size)
      .toString()
      .split('\n')
      .every((line) => OWN_LINE.test(line))
  } catch {
    return false
  }
}
