// A folder or zip in place of CONFIG: the YAML file in that folder, or else each label's saved part of one.

import fs from 'node:fs'
import {relative} from 'node:path'
import {configFileIn} from '../../config/default-file.js'
import {loadConfig} from '../../config/load.js'
import type {Config} from '../../config/types.js'
import {identityOf, isEncrypted, localPathOf, nameOf} from '../../destinations/address.js'
import {UsageError} from '../../system/errors.js'
import type {Notice} from '../../system/notice.js'
import {otherOwnerError, refuseIfClosedByOwner, takeOverAdvice} from '../../system/other-owner.js'
import {shellPath} from '../../system/shell-words.js'
import {backupsIn, childrenOf, closedPlacesIn, destinationAt, isBackup, type LocalSpec} from './backups-in.js'
import {isConfigCopy} from './config-copy.js'
import {configOf, type RunOptions} from './run.js'
import {type SavedLabel, SavedLabels} from './saved-labels.js'

const MOST_NAMED = 10

export interface GivenConfig {
  config: Config
  /** It came out of backups, which others may have altered. */
  isSaved: boolean
  /** What was passed over in the folder. */
  notices: Notice[]
}

const tryOf = (command: string, path: string): string =>
  `computer-refresh ${command} ${shellPath(path)}${command === 'search' ? ' GLOB' : ''}`

/** As when the drive is mounted elsewhere: a destination is not there, and a backup lies here that it does not name. */
function pointsAway({labels}: Config, backups: readonly LocalSpec[]): boolean {
  const paths = labels.flatMap(({destination}) => localPathOf(destination) ?? [])
  const named = new Set(labels.map(({destination}) => identityOf(destination)))
  return !paths.every(isBackup) && backups.some((spec) => !named.has(identityOf(spec)))
}

function refuseNamesakes(labels: readonly SavedLabel[], top: string, options: RunOptions, command: string): void {
  for (const {name} of labels.filter((label) => options.labels?.includes(label.name) ?? true)) {
    const paths = labels.filter((label) => label.name === name).map(({destination}) => destination.path)
    if (paths.length === 1) continue
    throw new UsageError(
      `${top} holds ${paths.length} backups of a label named "${name}": ${paths.map((path) => relative(top, path) || '.').join(' and ')}.`,
      [
        'Give the one that you mean, or a folder that holds only it. `status` tells when and where each was made.',
        ...paths.map((path) => `Try: ${tryOf(command, path)}`),
      ],
    )
  }
}

async function nothingThereError(spec: LocalSpec, given: string, command: string): Promise<UsageError> {
  const {mayBeConfigFile} = await import('../../config/recognise.js')
  const files = childrenOf(spec.path)
    .filter((path) => /\.ya?ml$/.test(path) && mayBeConfigFile(path))
    .slice(0, MOST_NAMED)
  if (files.length > 0) {
    return new UsageError(
      `${given} is not itself a backup, but holds ${files.map((file) => relative(spec.path, file)).join(', ')}.`,
      files.map((file) => `Try: ${tryOf(command, file)}`),
    )
  }
  return new UsageError(
    `${given} is not a YAML file, and holds no ${isEncrypted(spec) ? 'snapshot' : 'backup with a saved config'}.`,
    ['Give the YAML file, or the folder or zip that is a `destination` in it.'],
    isBackup(spec.path) ? 'USAGE' : 'CONFIG',
  )
}

/** The labels that a YAML file has beyond those in the folder, which must not go unmentioned. */
function noticesOfOthers(
  yaml: Config | undefined,
  labels: readonly SavedLabel[],
  {labels: chosen}: RunOptions,
): Notice[] {
  const isMissed = (name: string): boolean => !chosen && !labels.some((label) => label.name === name)
  return (yaml?.labels ?? [])
    .filter(({name}) => isMissed(name))
    .map(({name, destination}) => ({
      level: 'warning',
      path: yaml?.file,
      message: `its label "${name}" goes to ${nameOf(destination)}, and has no backup in this folder`,
      fix: `To work on that one, give this file in place of the folder, with --labels ${name}.`,
    }))
}

async function configIn(spec: LocalSpec, given: string, options: RunOptions, command: string): Promise<GivenConfig> {
  const top = spec.path
  const backups = backupsIn(top)
  const saved = new SavedLabels(top, options)
  const file = configFileIn(top)
  const hasYaml = fs.existsSync(file) && !(await saved.isStoredCopy(file, backups))
  const isCopy = hasYaml && backups.length > 0 && isConfigCopy(file)
  // A copy serves only to name the labels that are elsewhere, so a fault in it stops nothing.
  const yaml = isCopy ? await loadConfig(file).catch(() => undefined) : hasYaml ? await loadConfig(file) : undefined
  const usesYaml = yaml && !isCopy && !pointsAway(yaml, backups)
  const all = usesYaml ? [] : await saved.readAll(backups.length > 0 ? backups : [spec])
  const labels = command === 'restore' && !options.labels ? await saved.withoutDead(all) : all
  const closed = usesYaml ? [] : closedPlacesIn(top)
  if (labels.length === 0) {
    if (closed.length > 0) throw otherOwnerError(closed)
    if (yaml) return {config: yaml, isSaved: false, notices: []}
    throw await nothingThereError(spec, given, command)
  }
  refuseNamesakes(labels, top, options, command)
  const unread = closed.map(
    (path): Notice => ({
      level: 'warning',
      path,
      message: 'passed over: it may be a backup, but another account is the owner and keeps it closed',
      fix: takeOverAdvice([path]),
    }),
  )
  const notices = [...saved.notices, ...unread, ...noticesOfOthers(yaml, labels, options)]
  return {config: {file: top, labels}, isSaved: true, notices}
}

export async function configOrSaved(
  given: Config | string,
  options: RunOptions,
  command: string,
): Promise<GivenConfig> {
  if (typeof given === 'string' && !/\.ya?ml$/.test(given)) refuseIfClosedByOwner(given)
  const spec = typeof given === 'string' ? destinationAt(given) : undefined
  if (spec) return configIn(spec, given as string, options, command)
  return {config: await configOf(given), isSaved: false, notices: []}
}

/** For a result that has no notices of its own: the first label carries them. */
export function withNotices<Result extends {labels: {notices: Notice[]}[]}>(
  result: Result,
  notices: readonly Notice[],
): Result {
  result.labels[0]?.notices.unshift(...notices)
  return result
}
