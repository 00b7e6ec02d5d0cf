import {childJobs} from '../operations/watch/jobs.js'
import {watch} from '../operations/watch/watch.js'
import {fillInConfig} from '../ui/suggestions.js'
import {printWatchEvent, printWatchEventAsJson} from '../ui/watch.js'
import {configArg, labelsFlag, RefreshCommand} from './_base.js'
import {Flags} from './_oclif.js'

export default class Watch extends RefreshCommand {
  static override summary = 'Run scheduled backups until you stop it'
  static override description =
    'Backs up each label when its `schedule` says so, and logs one line for each run. It catches up after sleep, tries again after a failure, and rereads the YAML file when that changes. To run it in the background, use `service install`.'
  static override examples = [
    {description: 'Back up now, then keep to the schedules:', command: '<%= config.bin %> watch refresh.yml --now'},
    {description: 'Log one JSON object a line:', command: '<%= config.bin %> watch refresh.yml --json'},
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
