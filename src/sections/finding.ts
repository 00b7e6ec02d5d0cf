import {USUAL_NAMES} from '../config/default-file.js'
import type {Config} from '../config/types.js'
import {isEncrypted} from '../destinations/address.js'
import {isWithin} from '../system/paths.js'
import {shellPath, shellWord} from '../system/shell-words.js'

/** Worst first. */
export const FINDING_KINDS = [
  'no-backup',
  'damaged',
  'stranded',
  'unchecked',
  'same-disk',
  'key',
  'changed',
  'repository',
  'uncovered',
  'link',
  'settings',
  'secret',
] as const

export interface Finding {
  kind: (typeof FINDING_KINDS)[number]
  label?: string
  /** Absolute. */
  path?: string
  /** What it is about, where that has no path, such as `settings:crontab`. */
  subject?: string
  message: string
  /** A command to type, where one can put it right. */
  fix: string
  /** What `fix` adds to a label, if that is what it does. */
  paths?: string[]
  /** A key, token or password is among what is at risk. */
  secret?: true
}

/** A command of this program on this config. `words` are quoted already. */
export function commandFor(config: Config, command: string, ...words: string[]): string {
  const file = USUAL_NAMES.find((name) => config.file === `${process.cwd()}/${name}`) ?? shellPath(config.file)
  return ['computer-refresh', command, file, ...words].join(' ')
}

export function commandForLabel(config: Config, command: string, label: string, ...words: string[]): string {
  return commandFor(config, command, ...(config.labels.length > 1 ? ['--labels', shellWord(label)] : []), ...words)
}

/** "a, b, c and 4 more". */
export function firstFew(items: readonly string[], shown = 3, count: number = items.length): string {
  const rest = count - shown
  return items.slice(0, shown).join(', ') + (rest > 0 ? ` and ${rest} more` : '')
}

/** The fix that saves these paths. What `needsVault` never goes to a plain label, even if there is no other yet. */
export function adding(config: Config, wanted: readonly string[], needsVault = false): {fix: string; paths: string[]} {
  const paths = [...new Set(wanted)].filter((path) => !wanted.some((other) => other !== path && isWithin(other, path)))
  const flags = needsVault && !hasEncryptedLabel(config) ? ['--encrypt'] : []
  return {fix: commandFor(config, 'add', ...flags, ...paths.map(shellPath)), paths}
}

export const hasEncryptedLabel = (config: Config): boolean =>
  config.labels.some(({destination}) => isEncrypted(destination))
