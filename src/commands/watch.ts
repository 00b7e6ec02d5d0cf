import {childJobs} from '../operations/watch/jobs.js'
import {watch} from '../operations/watch/watch.js'
import {fillInConfig} from '../ui/suggestions.js'
import {printWatchEvent, printWatchEventAsJson} from '../ui/watch.js'
import {configArg, labelsFlag, RefreshCommand} from './_base.js'
import {Flags} from './_oclif.js'

export default class Watch extends RefreshCommand {
  static override summary = "Run the labels' schedules until stopped"
  static override description =
    'Logs one line a run, catches up once after sleep, retries what fails, and rereads the YAML file when it ' +
    'changes. `service install` runs it in the background.'
  static override examples = [
    {description: 'Back up now, then keep to the schedules', command: '<%= config.bin %> watch refresh.yml --now'},
    {description: 'Log one JSON object a line', command: '<%= config.bin %> watch refresh.yml --json'},
  ]
  static override args = {config: configArg}
  static override flags = {labels: labelsFlag, now: Flags.boolean({description: 'back up once first'})}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Watch)
    await watch(args.config, {
      labels: flags.labels,
      now: flags.now,
      signal: this.signal,
      runJob: childJobs(),
      onEvent: (event) => {
        fillInConfig(event, args.config)
        if (this.jsonEnabled()) printWatchEventAsJson(event)
        else printWatchEvent(event, flags.verbose)
      },
    })
  }
}
