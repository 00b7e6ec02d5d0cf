import type {Config} from '../config/types.js'
import {isEncrypted} from '../destinations/address.js'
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
  'secret',
] as const

export interface Finding {
  kind: (typeof FINDING_KINDS)[number]
  label?: string
  /** Absolute. */
  path?: string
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
  const file = config.file === `${process.cwd()}/refresh.yml` ? 'refresh.yml' : shellPath(config.file)
  return ['computer-refresh', command, file, ...words].join(' ')
}

export function commandForLabel(config: Config, command: string, label: string, ...words: string[]): string {
  return commandFor(config, command, ...(config.labels.length > 1 ? ['--labels', shellWord(label)] : []), ...words)
}

/** "a, b, c and 4 more". */
export function firstFew(items: readonly string[], shown = 3): string {
  const rest = items.length - shown
  return items.slice(0, shown).join(', ') + (rest > 0 ? ` and ${rest} more` : '')
}

/** The command that saves these paths. One that `mayBeSecret` never goes to a plain label, even if there is no other yet. */
export function addCommand(config: Config, paths: readonly string[], mayBeSecret: boolean): string {
  const needsVault = mayBeSecret && !hasEncryptedLabel(config)
  return commandFor(config, 'add', ...(needsVault ? ['--encrypt'] : []), ...paths.map(shellPath))
}

export const hasEncryptedLabel = (config: Config): boolean =>
  config.labels.some(({destination}) => isEncrypted(destination))
