import {basename} from 'node:path'
import {configFileIn, USUAL_NAME, USUAL_NAMES} from '../config/default-file.js'
import {mayBeConfigFile} from '../config/recognise.js'
import {type EditSession, editConfig} from '../operations/edit/session.js'
import type {Target} from '../operations/edit/target.js'
import {isBackup} from '../operations/shared/backups-in.js'
import {UsageError} from '../system/errors.js'
import {shellWord} from '../system/shell-words.js'
import {printEdit} from '../ui/edit.js'
import {labelsFlag, RefreshCommand} from './_base.js'
import {Args} from './_oclif.js'

/** What add, remove, exclude, unexclude and ignore share. */
export abstract class EditCommand extends RefreshCommand {
  static override usage = '<%= command.id %> [CONFIG] PATH... [FLAGS]'
  static override strict = false
  static override args = {
    config: Args.string({description: `the YAML file; ${USUAL_NAME} if it is left out`, ignoreStdin: true}),
    path: Args.string({description: 'one or more paths, or globs in quotes', ignoreStdin: true}),
  }
  static override flags = {labels: labelsFlag}

  protected abstract readonly edit: (session: EditSession, target: Target) => Promise<string>

  protected override configAmong([first]: readonly string[]): string | undefined {
    return first !== undefined && (mayBeConfigFile(first) || isBackup(first)) ? first : undefined
  }

  async run(): Promise<void> {
    const {argv, flags} = await this.parse({
      ...EditCommand,
      flags: this.ctor.flags,
      baseFlags: RefreshCommand.baseFlags,
      enableJsonFlag: true,
    })
    const operands = argv.map(String)
    const config = this.configAmong(operands)
    const paths = config === undefined ? operands : operands.slice(1)
    const typed = (...words: string[]): string => ['computer-refresh', this.id, ...words].join(' ')
    if (paths.length === 0)
      throw new UsageError(`${this.id} needs a PATH.`, [`Like this: ${typed(...operands.map(shellWord), 'PATH')}`])
    const misplaced = config === undefined ? paths.find((path) => USUAL_NAMES.includes(basename(path))) : undefined
    if (misplaced !== undefined) {
      const words = [misplaced, ...paths.filter((path) => path !== misplaced)].map(shellWord)
      throw new UsageError(`The YAML file comes first, and ${paths[0]} is not one.`, [
        `Did you mean: ${typed(...words)}`,
      ])
    }
    const options = {labels: flags.labels, encrypt: flags.encrypt, signal: this.signal}
    this.finish(await editConfig(config ?? configFileIn(), paths, options, this.edit), printEdit)
  }
}
