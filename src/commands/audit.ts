import {audit} from '../operations/audit/audit.js'
import {printAudit} from '../ui/audit.js'
import {showRun} from '../ui/show-run.js'
import {configArg, labelsFlag, RefreshCommand} from './_base.js'

export default class Audit extends RefreshCommand {
  static override summary = 'Say whether this machine is safe to wipe'
  static override description =
    'Verifies every backup, then searches the home directory for what no backup has: changed files, unpushed work, settings and large folders. It lists the worst first, each with its fix, and changes nothing.\n\nExits 0 if it is safe, and 3 if not yet, or if something could not be checked.'
  static override examples = [
    '<%= config.bin %> audit refresh.yml',
    {description: 'Every finding, not just a screenful:', command: '<%= config.bin %> audit --verbose'},
  ]
  static override args = {config: configArg}
  static override flags = {labels: labelsFlag}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Audit)
    const result = await showRun(flags.json ? 'nothing' : 'while-running', (display) =>
      audit(args.config, {...display, signal: this.signal, labels: flags.labels}),
    )
    this.finish(result, () => printAudit(result, flags.verbose))
  }
}
