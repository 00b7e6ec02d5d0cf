// What all operations that work label by label have in common.

import {loadConfig} from '../../config/load.js'
import type {Config, Label} from '../../config/types.js'
import {nameOf} from '../../destinations/address.js'
import type {Backup, Destination} from '../../destinations/destination.js'
import {openDestination} from '../../destinations/open.js'
import type {Origin} from '../../manifest/entry.js'
import {rootsOf} from '../../sections/table.js'
import {type Failure, toFailure, UsageError, withPrivacyAdvice} from '../../system/errors.js'
import type {Notice, Notify, Prompts} from '../../system/notice.js'
import {remarksOn} from '../../system/slips.js'
import {watchForFullState} from '../../system/state.js'

export type Phase = 'scanning' | 'comparing' | 'copying' | 'cloning' | 'restoring' | 'verifying'

/** How far one mapping (or listing, app-config, package manager) of a label has come. */
export interface Progress {
  label: string
  origin: Origin
  phase: Phase
  /** While cloning, repositories. */
  files: number
  bytes: number
  /** Unknown while scanning. */
  totalFiles?: number
  totalBytes?: number
  /** In a phase's last report: how many of its files failed. `files` and `bytes` then leave those out. */
  failedFiles?: number
}

export interface RunOptions {
  /** The labels to work on; all by default. */
  labels?: readonly string[]
  signal?: AbortSignal
  onProgress?(progress: Progress): void
  prompts?: Prompts
}

export interface LabelOutcome {
  label: string
  destination: string
  notices: Notice[]
  /** Set if the label failed or was refused. */
  error?: Failure
}

/** `Details` are absent from a label that failed. */
export interface RunResult<Details> {
  /** 0 all done; 1 a label failed; 2 the config is wrong; 3 done except for the problems named; 130 interrupted. */
  exitCode: number
  labels: (LabelOutcome & Partial<Details>)[]
}

export interface LabelRun {
  config: Config
  label: Label
  options: RunOptions
  notify: Notify
  /** Opened on first use, and closed when the label is done. */
  destination(): Promise<Destination>
}

export async function configOf(config: Config | string): Promise<Config> {
  return typeof config === 'string' ? loadConfig(config) : config
}

export function selectLabels(config: Config, names: readonly string[] | undefined): Label[] {
  const known = config.labels.map((label) => label.name)
  const unknown = names?.filter((name) => !known.includes(name)) ?? []
  if (unknown.length > 0 || names?.length === 0) {
    throw new UsageError(`${config.file} has no label named "${unknown.join('", "')}".`, [
      ...unknown.flatMap(remarksOn),
      `Its labels are: ${known.join(', ')}`,
    ])
  }
  return config.labels.filter((label) => !names || names.includes(label.name))
}

export function exitCodeOf(labels: readonly LabelOutcome[]): number {
  const codes = labels.map((label) => label.error?.exitCode)
  if (codes.includes(130)) return 130
  // 2 promises that nothing was touched, which holds only if no label got further.
  if (codes.some(Boolean)) return codes.every((code) => code === 2) ? 2 : 1
  return labels.some((label) => label.notices.some((notice) => notice.level === 'problem')) ? 3 : 0
}

/** A label's run in progress, for an operation that comes back to each label more than once. */
export class OpenLabel<Details> implements LabelRun {
  readonly outcome: LabelOutcome & Partial<Details>
  #destination: Promise<Destination> | undefined

  constructor(
    readonly config: Config,
    readonly label: Label,
    readonly options: RunOptions,
  ) {
    const outcome: LabelOutcome = {label: label.name, destination: nameOf(label.destination), notices: []}
    this.outcome = outcome as LabelOutcome & Partial<Details>
  }

  readonly notify: Notify = (notice) => void this.outcome.notices.push(withPrivacyAdvice(notice))

  destination(): Promise<Destination> {
    const {name, keepDays, destination} = this.label
    const {prompts, signal} = this.options
    const adopt = 'adopt' in this.options && this.options.adopt === true
    const labels = this.config.labels.map((label) => label.name)
    const context = {
      label: name,
      labels,
      keepDays,
      configFile: this.config.file,
      adopt,
      notify: this.notify,
      prompts,
      signal,
    }
    this.#destination ??= openDestination(destination, context).then((opened) => this.#withUnlistedCopies(opened))

    return this.#destination
  }

  /** A plain folder that version 0.1 wrote has no manifest, and is a backup all the same. */
  #withUnlistedCopies(mirror: Destination): Destination {
    const {destination} = this.label
    if (destination.type !== 'folder' || destination.encrypt) return mirror
    const readCopies = async (): Promise<Backup | undefined> => {
      if (await mirror.signOfBackup?.(rootsOf(this.label).map(({origin}) => origin.to))) return undefined
      return (await import('./unlisted-copies.js')).readUnlistedCopies(this)
    }
    let copies: Promise<Backup | undefined> | undefined
    const read: Destination['read'] = async (at, recall) => {
      const listed = await mirror.read(at, recall)
      if (listed) return listed
      copies ??= readCopies()
      return copies
    }
    return {...mirror, read}
  }

  /** Runs a step unless the label has failed already; a throw fails this label alone. */
  async attempt<T>(step: () => Promise<T>): Promise<T | undefined> {
    if (this.outcome.error) return undefined
    try {
      this.options.signal?.throwIfAborted()
      return await step()
    } catch (error) {
      this.outcome.error = toFailure(this.options.signal?.aborted ? new DOMException('', 'AbortError') : error)
      return undefined
    }
  }

  async close(): Promise<void> {
    await (await this.#destination?.catch(() => undefined))?.close()
  }
}

/** Runs `work` for each chosen label in turn. One label's failure does not stop the others. */
export async function forEachLabel<Details extends object>(
  config: Config,
  options: RunOptions,
  work: (run: LabelRun) => Promise<Details>,
): Promise<RunResult<Details>> {
  const labels: RunResult<Details>['labels'] = []
  const fullStateWarnings = watchForFullState()
  for (const label of selectLabels(config, options.labels)) {
    const run = new OpenLabel<Details>(config, label, options)
    Object.assign(run.outcome, await run.attempt(() => work(run).finally(() => run.close())))
    labels.push(run.outcome)
  }
  labels[0]?.notices.push(...fullStateWarnings())
  return {exitCode: exitCodeOf(labels), labels}
}
