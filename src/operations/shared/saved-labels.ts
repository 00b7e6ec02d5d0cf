// Reads the labels of some backups, each with the part of the YAML file that was saved with it.
import {join} from 'node:path'
import {parseConfig} from '../../config/load.js'
import type {Label} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import {openDestination} from '../../destinations/open.js'
import type {Manifest} from '../../manifest/entry.js'
import {findByPath} from '../../manifest/search.js'
import {errorCode, hasCode, RefreshError} from '../../system/errors.js'
import type {Notice, Prompts} from '../../system/notice.js'
import {pathBelow} from '../../system/paths.js'
import type {LocalSpec} from './backups-in.js'
import {deadLabelsAmong, type SavedBackup} from './dead-labels.js'
import type {RunOptions} from './run.js'

const EMPTY_LABEL = {
  line: 1,
  keepDays: 0,
  rules: [],
  mappings: [],
  listings: [],
  appConfigs: [],
  auditIgnore: [],
  savedText: '',
}

export interface SavedLabel extends Label {
  destination: LocalSpec
}

/** Opens the backups at or below one path. */
export class SavedLabels {
  readonly notices: Notice[] = []
  readonly #backups = new Map<LocalSpec, SavedBackup[]>()
  #passphrase: string | undefined

  constructor(
    readonly top: string,
    readonly options: RunOptions,
  ) {}

  /** Whether this is a file of some home, which a mirror among the backups has copied. */
  async isStoredCopy(path: string, backups: readonly LocalSpec[]): Promise<boolean> {
    for (const mirror of backups.filter((spec) => spec.type === 'folder' && !isEncrypted(spec))) {
      const below = pathBelow(mirror.path, path)
      if (!below) continue
      for (const name of await this.#namesIn(mirror)) {
        const entry = findByPath((await this.#manifestOf(mirror, name))?.entries ?? [], below)
        if (entry) return true
      }
    }
    return false
  }

  async readAll(backups: readonly LocalSpec[]): Promise<SavedLabel[]> {
    const chosen = this.options.labels
    const labels: SavedLabel[] = []
    for (const spec of backups.toSorted((a, b) => Number(isEncrypted(a)) - Number(isEncrypted(b)))) {
      // No passphrase is asked for a vault that is not needed, but it is still a place that no restore writes to.
      const isNeedless = isEncrypted(spec) && chosen?.every((name) => labels.some((label) => label.name === name))
      if (await this.isStoredCopy(spec.path, backups)) continue
      if (isNeedless) labels.push({...EMPTY_LABEL, name: spec.path, destination: spec})
      for (const name of isNeedless ? [] : await this.#namesIn(spec)) {
        const saved = (chosen?.includes(name) ?? true) ? await this.#labelIn(spec, name) : undefined
        labels.push({...(saved ?? EMPTY_LABEL), name, destination: spec})
      }
    }
    return labels
  }

  /** Leaves out, and names, the labels whose place another label of their destination has taken. */
  async withoutDead(labels: readonly SavedLabel[]): Promise<SavedLabel[]> {
    let living = [...labels]
    for (const [spec, backups] of this.#backups) {
      const dead = await deadLabelsAmong(backups, spec.path)
      this.notices.push(...dead.values())
      living = living.filter(({name, destination}) => destination !== spec || !dead.has(name))
    }
    return living
  }

  /** Each vault is first offered the passphrase that was typed for the one before. */
  #prompts(): Prompts | undefined {
    const {prompts} = this.options
    let untried = this.#passphrase
    let isFirst = true
    const secret = async (question: string): Promise<string> => {
      const offered = untried
      untried = undefined
      if (offered !== undefined) return offered
      this.#passphrase = await prompts?.secret(isFirst ? question.replace(/^Wrong passphrase\. /, '') : question)
      isFirst = false
      return this.#passphrase ?? ''
    }
    return prompts && {confirm: prompts.confirm.bind(prompts), text: prompts.text.bind(prompts), secret}
  }

  #open(spec: LocalSpec, label: string) {
    return openDestination(spec, {
      label,
      keepDays: 0,
      notify() {},
      prompts: this.#prompts(),
      signal: this.options.signal,
    })
  }

  async #namesIn(spec: LocalSpec): Promise<string[]> {
    const destination = await this.#open(spec, '')
    try {
      return await destination.labels()
    } catch (error) {
      if (spec.path === this.top || errorCode(error) !== 'NOT_OUR_ZIP') throw error
      const message = 'passed over: it is not a backup, or it is damaged or not fully copied yet'
      this.notices.push({level: 'warning', path: spec.path, message})
      return []
    } finally {
      await destination.close()
    }
  }

  /** Undefined if it cannot be used. The command then meets the same error, which fails that label alone. */
  async #manifestOf(spec: LocalSpec, name: string): Promise<Manifest | undefined> {
    const destination = await this.#open(spec, name)
    try {
      return (await destination.read())?.manifest
    } catch (error) {
      if (hasCode(error, 'DAMAGED_MANIFEST', 'NEWER_FORMAT')) return undefined
      throw error
    } finally {
      await destination.close()
    }
  }

  async #labelIn(spec: LocalSpec, name: string): Promise<Label | undefined> {
    const read = () => this.#manifestOf(spec, name)
    const header = (await read())?.header
    if (!header) return undefined
    this.#backups.set(spec, [...(this.#backups.get(spec) ?? []), {name, header, read}])
    const text = header.config
    if (text === '')
      throw new RefreshError('DAMAGED_MANIFEST', `The config saved for "${name}" in ${spec.path} is empty.`)
    // Its own destination is replaced, so a relative one is resolved where it can clash with no source.
    return (await parseConfig(text, join(spec.path, '_refresh', 'labels', 'saved', 'config.yml'))).labels[0]
  }
}
