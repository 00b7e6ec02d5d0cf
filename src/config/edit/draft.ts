import fs from 'node:fs'
import type {YAMLMap} from 'yaml'
import {writeAtomically} from '../../system/atomic-write.js'
import {permissionsOf, realPath} from '../../system/disk.js'
import {RefreshError, reasonOf} from '../../system/errors.js'
import {parseConfig, readConfigFile} from '../load.js'
import {configError, encodeText, type TextFile} from '../text.js'
import {branchAt, itemsOf, type KeyPath, readTree, type Value} from '../tree.js'
import type {Config} from '../types.js'
import type {Written} from '../yaml-text.js'
import {applyEdits, type Edit} from './edits.js'
import {Splicer} from './splice.js'

/** A YAML file being edited. It is valid after every step, and the disk is untouched until `save`. */
export class Draft {
  text: string

  private constructor(
    readonly file: string,
    readonly original: TextFile,
    public config: Config,
  ) {
    this.text = original.text
  }

  static async open(file: string): Promise<Draft> {
    const original = readConfigFile(file)
    return new Draft(file, original, await parseConfig(original.text, file))
  }

  /** The items under a key as they were typed, for where `config` has joined two keys into one list. */
  itemsAt(owner: KeyPath, key: string): Value[] {
    return itemsOf(branchAt(readTree(this.text).root, owner).children.get(key)).map(({value}) => value)
  }

  apply(...edits: Edit[]): Promise<void> {
    return this.#take(applyEdits(this.text, edits, this.file))
  }

  /** Adds a label at the end of the file. */
  addLabel(name: string, keys: Record<string, Written>): Promise<void> {
    return this.#take(new Splicer(this.text).addBlock(readTree(this.text).root.node as YAMLMap.Parsed, name, keys))
  }

  async #take(text: string): Promise<void> {
    try {
      this.config = await parseConfig(text, this.file)
    } catch (error) {
      if (!(error instanceof RefreshError)) throw error
      const message = `${this.file} is left as it was, because the edit would make it wrong.\n\n${error.message}`
      throw configError(message)
    }
    this.text = text
  }

  save(): void {
    if (this.text === this.original.text) return
    if (readConfigFile(this.file).text !== this.original.text) {
      throw new RefreshError('CONFIG_CHANGED', `${this.file} has just been changed by something else.`, [
        'Run the command again.',
      ])
    }
    // Replacing the link's target keeps a link a link.
    const target = realPath(this.config.file)
    try {
      fs.accessSync(target, fs.constants.W_OK)
      const stats = fs.statSync(target)
      writeAtomically(target, encodeText({...this.original, text: this.text}), {mode: permissionsOf(stats)})
      if (permissionsOf(fs.statSync(target)) !== permissionsOf(stats)) fs.chmodSync(target, permissionsOf(stats))
    } catch (error) {
      throw new RefreshError('CANNOT_WRITE', `${this.file} cannot be written: ${reasonOf(error)}.`)
    }
  }
}
