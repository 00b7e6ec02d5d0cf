import type {LabelOutcome, Progress} from '../operations/shared/run.js'
import {sectionNamed} from '../sections/table.js'
import {isWithin, withoutTilde} from '../system/paths.js'
import {countOf, formatBytes, formatDuration, formatNumber} from '../system/quantities.js'
import {plain, printAside} from './terminal.js'

/** Shows a run while it lasts. */
export interface ProgressDisplay {
  onProgress?(progress: Progress): void
  /** Clears it from the screen, for a prompt. */
  pause(): Promise<void>
  finish(outcomes: readonly LabelOutcome[]): Promise<void>
}

export const PAST_TENSE = {
  scanning: 'found',
  comparing: 'compared',
  copying: 'copied',
  cloning: 'went through',
  restoring: 'restored',
  verifying: 'verified',
}

export function titleOf({origin}: Progress): string {
  return plain(sectionNamed(origin.section).runsPrograms ? origin.from : `${origin.from} → ${origin.to || '.'}`)
}

export function isFinished({files, failedFiles = 0, totalFiles}: Progress): boolean {
  return files + failedFiles === totalFiles
}

/** "1,200/5,000 files, 30 MB/120 MB, 45 MB/s, 2 s left". */
export function describeProgress(progress: Progress, elapsedMs: number): string {
  const {files, bytes, failedFiles, totalFiles, totalBytes = 0} = progress
  if (progress.phase === 'cloning')
    return `${isFinished(progress) ? '' : `${formatNumber(files)}/`}${countOf(totalFiles ?? files, 'repository', 'repositories')}`
  const failed = failedFiles ? `; ${formatNumber(failedFiles)} failed` : ''
  if (totalFiles === undefined || isFinished(progress))
    return `${countOf(files, 'file')}, ${formatBytes(bytes)}${failed}`
  const counts = `${formatNumber(files)}/${countOf(totalFiles, 'file')}, ${formatBytes(bytes)}/${formatBytes(totalBytes)}`
  if (elapsedMs < 300 || bytes === 0) return counts
  const left = formatDuration((Math.max(0, totalBytes - bytes) / bytes) * elapsedMs)
  return `${counts}, ${formatBytes((bytes / elapsedMs) * 1000)}/s, ${left} left`
}

/** Those of a label's tasks that went wrong. A problem is the innermost source's, or everyone's if it lies in none. */
export function failedAmong(tasks: readonly Progress[], {error, notices}: LabelOutcome): Set<Progress> {
  const failed = new Set(tasks.filter((task) => error || task.failedFiles))
  for (const {level, path} of notices) {
    if (level !== 'problem') continue
    const depthIn = ({origin}: Progress): number => {
      const tops = [withoutTilde(origin.from), ...(path?.startsWith('/') ? [] : [origin.to])]
      return Math.max(...tops.map((top) => (path !== undefined && isWithin(top, path) ? top.length : -1)))
    }
    const deepest = Math.max(...tasks.map(depthIn))
    for (const task of tasks) if (depthIn(task) === deepest) failed.add(task)
  }
  return failed
}

const PLAIN_LINE_MS = 10_000

/** For logs and pipes: a line when a mapping is done, and one every ten seconds while it lasts. */
export function plainDisplay(): ProgressDisplay {
  const seen = new Map<string, {started: number; done: boolean}>()
  let nextLine = Date.now() + PLAIN_LINE_MS
  return {
    onProgress(progress) {
      const now = Date.now()
      const heading = `${plain(progress.label)} > ${progress.origin.section} > ${titleOf(progress)}`
      const task = seen.get(heading + progress.phase) ?? {started: now, done: false}
      seen.set(heading + progress.phase, task)
      const isDue = isFinished(progress) ? progress.phase !== 'comparing' : now >= nextLine
      if (task.done || !isDue) return
      task.done = isFinished(progress)
      nextLine = now + PLAIN_LINE_MS
      printAside(
        `${heading}: ${task.done ? PAST_TENSE[progress.phase] : progress.phase} ${describeProgress(progress, now - task.started)}`,
      )
    },
    async pause() {},
    async finish() {},
  }
}
