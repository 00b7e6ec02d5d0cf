// The child's side of jobs.ts.

import {setMaxListeners} from 'node:events'
import {UsageError} from '../../system/errors.js'
import {countsOf} from '../shared/backup-plan/changes.js'
import {forEachLabel, type LabelOutcome} from '../shared/run.js'
import type {Job, JobResult} from './jobs.js'

async function resultOf(job: Job, signal: AbortSignal): Promise<JobResult> {
  const options = {labels: [job.label], signal}
  const troubleOf = ({notices, error}: LabelOutcome): JobResult => ({notices, error})
  const only = <Outcome>({labels}: {labels: Outcome[]}): Outcome => labels[0] as Outcome
  if (job.kind === 'survey') {
    const {surveyLabel} = await import('./fingerprint.js')
    const outcome = only(
      await forEachLabel(job.config, options, async (run) => ({survey: await surveyLabel(run, job)})),
    )
    return {...troubleOf(outcome), survey: outcome.survey}
  }
  if (job.kind === 'prune') {
    const outcome = only(await (await import('../prune.js')).prune(job.config, options))
    return {...troubleOf(outcome), freedBytes: outcome.pruned?.bytesFreed}
  }
  const outcome = only(await (await import('../backup/backup.js')).backup(job.config, {...options, onlyCounts: true}))
  const {folders: _all, changedFolders: _changed, ...counts} = outcome.counts ?? countsOf([])
  return {...troubleOf(outcome), ...(outcome.stored && {counts, storedBytes: outcome.stored.bytes})}
}

/** Takes one job from the watcher that started this process, and answers it. Gives up if the watcher dies. */
export async function serveJob(signal: AbortSignal): Promise<void> {
  if (!process.connected)
    throw new UsageError('Only `watch` runs this command.', ['See: computer-refresh watch --help'])
  const orphaned = new AbortController()
  process.once('disconnect', () => orphaned.abort())
  try {
    const job = await new Promise<Job>((resolve) => process.once('message', resolve))
    const either = AbortSignal.any([signal, orphaned.signal])
    setMaxListeners(0, either)
    const result = await resultOf(job, either)
    await new Promise((resolve) => process.send?.(result, resolve))
  } finally {
    if (process.connected) process.disconnect()
  }
}
