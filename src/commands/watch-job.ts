import {serveJob} from '../operations/watch/serve-job.js'
import {RefreshCommand} from './_base.js'

export default class WatchJob extends RefreshCommand {
  static override hidden = true
  static override summary = 'Do one job for `watch`, which starts this itself'

  async run(): Promise<void> {
    await this.parse(WatchJob)
    await serveJob(this.signal)
  }
}
