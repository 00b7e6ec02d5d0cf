import {audit} from '../operations/audit/audit.js'
import {UsageError} from '../system/errors.js'
import {printAudit} from '../ui/audit.js'
import {isInteractive} from '../ui/prompts.js'
import {showRun} from '../ui/show-run.js'
import {configArg, labelsFlag, RefreshCommand} from './_base.js'
import {Flags} from './_oclif.js'

export default class Audit extends RefreshCommand {
  static override summary = 'Say whether this machine is safe to wipe'
  static override description =
    'Checks every backup, and then looks at every file in your home. It lists the files that would be lost with this machine, each with a fix. It changes nothing unless you add --review.\n\nThe exit code is 0 if it is safe to wipe. It is 3 if not, or if something could not be checked.'
  static override examples = [
    '<%= config.bin %> audit refresh.yml',
    {description: 'Settle what is at risk from a checklist:', command: '<%= config.bin %> audit --review'},
    {description: 'Every finding, not just a screenful:', command: '<%= config.bin %> audit --verbose'},
  ]
  static override args = {config: configArg}
  static override flags = {
    labels: labelsFlag,
    review: Flags.boolean({
      description: 'choose what to save and what to let go, then back up and check again',
      exclusive: ['json', 'labels'],
    }),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Audit)
    if (flags.review) return this.#review(args.config, flags.verbose)
    const result = await showRun(flags.json ? 'nothing' : 'while-running', (display) =>
      audit(args.config, {...display, signal: this.signal, labels: flags.labels}),
    )
    this.finish(result, () => printAudit(result, flags.verbose))
  }

  async #review(config: string, verbose: boolean): Promise<void> {
    if (!isInteractive()) {
      throw new UsageError('--review asks questions, and there is no terminal to ask them on.', [
        'To see what is at risk, each with the command that saves it: computer-refresh audit CONFIG --verbose',
      ])
    }
    const [{review}, {askWhatToKeep, printReview}] = await Promise.all([
      import('../operations/review.js'),
      import('../ui/review.js'),
    ])
    const result = await showRun('while-running', (display, pause) =>
      review(config, {
        ...display,
        signal: this.signal,
        decide: (findings) => pause().then(() => askWhatToKeep(findings)),
      }),
    )
    this.finish(result, () => printReview(result, verbose))
  }
}
