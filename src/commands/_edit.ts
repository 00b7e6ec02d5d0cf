import {editConfig, type Session} from '../operations/edit/session.js'
import type {Target} from '../operations/edit/target.js'
import {printEdit} from '../ui/edit.js'
import {labelsFlag, RefreshCommand, requiredConfigArg} from './_base.js'
import {Args} from './_oclif.js'

/** What add, remove, exclude and unexclude share. */
export abstract class EditCommand extends RefreshCommand {
  static override args = {
    config: requiredConfigArg,
    path: Args.string({
      description: 'one or more paths, or globs in quotes',
      required: true,
      multiple: true,
      ignoreStdin: true,
    }),
  }
  static override flags = {labels: labelsFlag}

  protected abstract readonly edit: (session: Session, target: Target) => Promise<string>

  async run(): Promise<void> {
    const {args, flags} = await this.parse({
      ...EditCommand,
      baseFlags: RefreshCommand.baseFlags,
      enableJsonFlag: true,
    })
    const options = {labels: flags.labels, signal: this.signal}
    this.finish(await editConfig(args.config, args.path, options, this.edit), printEdit)
  }
}
