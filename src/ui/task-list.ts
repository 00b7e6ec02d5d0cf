import {Listr, ListrLogger, type ListrTask, figures as marks, ProcessOutput} from 'listr2'
import {originKey} from '../manifest/entry.js'
import type {LabelOutcome, Progress} from '../operations/shared/run.js'
import {sectionNamed} from '../sections/table.js'
import {describeProgress, failedAmong, isFinished, PAST_TENSE, type ProgressDisplay, titleOf} from './progress.js'
import {errStyle, plain, printAside} from './terminal.js'

/** The marks and indents in front of a mapping's title. */
const INDENT = 7
const REDRAW_MS = 60

interface Row {
  latest: Progress
  phaseStarted: number
  task?: {title?: string; output: string}
}

function shortened(text: string, width: number): string {
  return text.length <= width
    ? text
    : `${text.slice(0, Math.ceil(width / 2) - 1)}…${text.slice(-Math.floor(width / 2))}`
}

function lineOf({latest, phaseStarted}: Row, hasEnded = false): {title: string; figures?: string} {
  const figures = describeProgress(latest, Date.now() - phaseStarted)
  const isUnderWay = latest.totalFiles !== undefined && !isFinished(latest)
  const state = hasEnded ? `stopped while ${latest.phase}` : latest.phase
  const summary = isUnderWay ? state : `${PAST_TENSE[latest.phase]} ${figures}`
  const room = Math.max(20, (process.stderr.columns || 80) - INDENT - summary.length - 2)
  return {
    title: `${shortened(titleOf(latest), room)}  ${errStyle.dim(summary)}`,
    figures: isUnderWay ? figures : undefined,
  }
}

function draw(row: Row): void {
  if (!row.task) return
  const {title, figures = ''} = lineOf(row)
  row.task.title = title
  row.task.output = figures
}

function groupBy(rows: readonly Row[], keyOf: (progress: Progress) => string): [string, Row[]][] {
  const keys = [...new Set(rows.map((row) => keyOf(row.latest)))]
  return keys.map((key) => [key, rows.filter((row) => keyOf(row.latest) === key)])
}

function branch(title: string, children: ListrTask[]): ListrTask {
  return {title, task: (_, task) => task.newListr(children, {concurrent: true, exitOnError: false})}
}

/** Draws the rows until every `endOf` has come, and clears them. How a task went is not known yet, so none gets a tick. */
function runList(rows: readonly Row[], endOf: (row: Row) => Promise<void>): Promise<unknown> {
  const leaf = (row: Row): ListrTask => ({
    title: titleOf(row.latest),
    task(_, task) {
      row.task = task
      draw(row)
      // A task that has ended must not be drawn on again.
      return endOf(row).finally(() => {
        row.task = undefined
      })
    },
  })
  const labels = groupBy(rows, (progress) => progress.label).map(([label, own]) => {
    const sections = groupBy(own, (progress) => progress.origin.section).map(([section, each]) =>
      branch(section, each.map(leaf)),
    )
    return branch(errStyle.bold(plain(label)), sections)
  })
  const logger = new ListrLogger({useIcons: true, processOutput: new ProcessOutput(process.stderr, process.stderr)})
  return new Listr(labels, {
    concurrent: true,
    exitOnError: false,
    forceTTY: true,
    registerSignalListeners: false,
    rendererOptions: {
      logger,
      collapseSubtasks: false,
      icon: {COMPLETED: '·'},
      formatOutput: 'truncate',
      clearOutput: true,
    },
  }).run()
}

/** The list that stays. A tick means that all below it went well. */
function printList(rows: readonly Row[], outcomes: readonly LabelOutcome[]): void {
  for (const outcome of outcomes) {
    const own = rows.filter(({latest}) => latest.label === outcome.label)
    const failed = failedAmong(
      own.map(({latest}) => latest),
      outcome,
    )
    const print = (depth: number, title: string, below: readonly Row[]): void => {
      const hasFailed = below.some(({latest}) => failed.has(latest))
      printAside(`${'  '.repeat(depth)}${hasFailed ? errStyle.red(marks.cross) : errStyle.green(marks.tick)} ${title}`)
    }
    if (own.length > 0) print(0, errStyle.bold(plain(outcome.label)), own)
    for (const [section, each] of groupBy(own, ({origin}) => origin.section)) {
      print(1, section, each)
      for (const row of each) print(2, lineOf(row, true).title, [row])
    }
  }
}

/** The live list on a terminal: label > section > mapping. */
export class TaskList implements ProgressDisplay {
  readonly #rows = new Map<string, Row>()
  #label: string | undefined
  #redraw: NodeJS.Timeout | undefined
  #stop: () => void = () => {}
  #shown: Promise<unknown> = Promise.resolve()

  readonly onProgress = (progress: Progress): void => {
    // `packages: auto` looks for every manager, and most are not there.
    if (sectionNamed(progress.origin.section).runsPrograms && progress.files === 0 && progress.phase === 'scanning')
      return
    const key = `${progress.label} ${originKey(progress.origin)}`
    const row = this.#rows.get(key) ?? {latest: progress, phaseStarted: Date.now()}
    if (row.latest.phase !== progress.phase) row.phaseStarted = Date.now()
    row.latest = progress
    // Listr needs its tasks up front, so a new row means a new list.
    if (!this.#rows.has(key) || progress.label !== this.#label)
      this.#redraw ??= setTimeout(() => this.#show(), REDRAW_MS)
    this.#rows.set(key, row)
    this.#label = progress.label
    draw(row)
  }

  async pause(): Promise<void> {
    clearTimeout(this.#redraw)
    this.#redraw = undefined
    this.#label = undefined
    this.#stop()
    await this.#shown
  }

  async finish(outcomes: readonly LabelOutcome[]): Promise<void> {
    await this.pause()
    printList([...this.#rows.values()], outcomes)
  }

  #show(): void {
    this.#redraw = undefined
    this.#stop()
    const stopped = new Promise<void>((resolve) => {
      this.#stop = resolve
    })
    const endOf = (row: Row): Promise<void> => (row.latest.label === this.#label ? stopped : Promise.resolve())
    this.#shown = this.#shown.then(() => runList([...this.#rows.values()], endOf))
  }
}
