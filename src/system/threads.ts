// Per-file work is synchronous calls in batches. The calling thread takes batches too, and workers join only when the
// job pays for starting them: a general pool would leave one core idle and cost every small run its start-up.
import {availableParallelism} from 'node:os'
import {join} from 'node:path'
import {setImmediate as nextTurn} from 'node:timers/promises'
import type {Worker} from 'node:worker_threads'
import {type Failure, RefreshError, toFailure} from './errors.js'
import {packageRoot} from './package-root.js'

export interface TaskContext {
  signal: AbortSignal
  /** Tells how far a long item has come. */
  report(bytes: number): void
}

/** Work that can run on any thread. Input and output must survive `postMessage`. List each in src/worker.ts. */
export interface Task<Input, Output> {
  name: string
  run(input: Input, context: TaskContext): Output | Promise<Output>
}

type WorkerRequest = {task: string; input: unknown} | 'abort'
type WorkerReply = {output: unknown} | {failure: Failure} | {bytes: number} | 'ready'

const MOST_THREADS = 4

/** One worker, which answers its calls in order. */
class Thread {
  readonly ready: Promise<void>
  readonly #worker: Worker
  readonly #waiting: {resolve(output: unknown): void; reject(error: unknown): void; report(bytes: number): void}[] = []
  #crash: unknown

  constructor(worker: Worker) {
    this.#worker = worker
    this.ready = new Promise((resolve) => {
      worker.on('message', (reply: WorkerReply) => (reply === 'ready' ? resolve() : this.#receive(reply)))
      worker.on('error', (error) => {
        this.#crash = error
        for (const call of this.#waiting.splice(0)) call.reject(error)
        resolve()
      })
    })
  }

  #receive(reply: Exclude<WorkerReply, 'ready'>): void {
    if ('bytes' in reply) this.#waiting[0]?.report(reply.bytes)
    else if ('output' in reply) this.#waiting.shift()?.resolve(reply.output)
    else {
      const {code, message, suggestions, exitCode} = reply.failure
      this.#waiting.shift()?.reject(new RefreshError(code, message, suggestions, exitCode))
    }
  }

  run<Input, Output>(task: Task<Input, Output>, input: Input, report: (bytes: number) => void): Promise<Output> {
    if (this.#crash) return Promise.reject(this.#crash)
    return new Promise((resolve, reject) => {
      this.#waiting.push({resolve: (output) => resolve(output as Output), reject, report})
      this.#worker.postMessage({task: task.name, input} satisfies WorkerRequest)
    })
  }

  abort(): void {
    this.#worker.postMessage('abort' satisfies WorkerRequest)
  }

  stop(): void {
    void this.#worker.terminate()
  }
}

async function startThreads(count: number): Promise<Thread[]> {
  if (count <= 0) return []
  const {Worker} = await import('node:worker_threads')
  // A small nursery keeps each worker's memory down; their objects are short-lived.
  const options = {execArgv: [], resourceLimits: {maxYoungGenerationSizeMb: 8}}
  return Array.from({length: count}, () => new Thread(new Worker(join(packageRoot, 'dist/worker.cjs'), options)))
}

export interface RunTaskOptions<Input, Output> {
  /** Whether the job is big enough for workers, which take about 50 ms to start. */
  parallel: boolean
  signal?: AbortSignal
  /** Called on this thread, in no promised order. While its promise is pending, that lane takes no new input. */
  onOutput(output: Output, input: Input): void | Promise<void>
  onReport?(bytes: number, input: Input): void
}

/** Runs a task once for each input. The first error stops all lanes, and is thrown when none is still at work. */
export async function runTask<Input, Output>(
  task: Task<Input, Output>,
  inputs: Iterable<Input> | AsyncIterable<Input>,
  options: RunTaskOptions<Input, Output>,
): Promise<void> {
  const queue = Symbol.asyncIterator in inputs ? inputs[Symbol.asyncIterator]() : inputs[Symbol.iterator]()
  const threads = await startThreads(options.parallel ? Math.min(MOST_THREADS, availableParallelism()) - 1 : 0)
  const stopper = new AbortController()
  const passOn = (): void => stopper.abort(options.signal?.reason)
  const signal = stopper.signal
  signal.addEventListener('abort', () => {
    for (const thread of threads) thread.abort()
  })
  options.signal?.addEventListener('abort', passOn)
  if (options.signal?.aborted) passOn()

  const lane = async (run: (input: Input, report: (bytes: number) => void) => Promise<Output>): Promise<void> => {
    try {
      while (!signal.aborted) {
        const next = await queue.next()
        if (next.done) return
        const output = await run(next.value, (bytes) => options.onReport?.(bytes, next.value))
        await options.onOutput(output, next.value)
      }
    } catch (error) {
      stopper.abort(error)
    }
  }
  const here = lane(async (input, report) => {
    await nextTurn()
    return task.run(input, {signal, report})
  })
  const there = threads.map(async (thread) => {
    await Promise.race([thread.ready, here])
    // Several lanes a worker, so that it has work in hand while this thread is busy with its own batch.
    await Promise.all([1, 2, 3].map(() => lane((input, report) => thread.run(task, input, report))))
  })
  await Promise.all([here, ...there])
  options.signal?.removeEventListener('abort', passOn)
  for (const thread of threads) thread.stop()
  signal.throwIfAborted()
}

/** With fewer files than this, looking at each takes less time than starting a worker to do it. */
export const ASIDE_FILES = 10_000

export const canRunAside = (): boolean => availableParallelism() > 1

/** One worker for all that is run aside at the same time, in turn. */
let aside: {threads: Promise<Thread[]>; users: number} | undefined

/** Has that worker started, and keeps it, while `work` lasts. */
export async function withAsideThread<T>(work: (thread: Thread) => Promise<T>): Promise<T> {
  aside ??= {threads: startThreads(1), users: 0}
  const shared = aside
  shared.users++
  const [thread] = (await shared.threads) as [Thread]
  return work(thread).finally(() => {
    if (--shared.users > 0) return
    aside = undefined
    thread.stop()
  })
}

/** Runs one task on a worker while this thread does something else; or here, if it is not `worthAThread`. */
export async function runAside<Input, Output>(
  task: Task<Input, Output>,
  input: Input,
  worthAThread = true,
): Promise<Output> {
  if (!worthAThread || !canRunAside()) return task.run(input, {signal: new AbortController().signal, report() {}})
  return withAsideThread((thread) => thread.run(task, input, () => {}))
}

export type AnyTask = Task<never, unknown>

/** The worker's side: answers requests one at a time, in order. */
export async function serveTasks(tasks: Record<string, () => Promise<AnyTask>>): Promise<void> {
  const {parentPort} = await import('node:worker_threads')
  const reply = (message: WorkerReply): void => parentPort?.postMessage(message)
  const stopper = new AbortController()
  const answer = async (name: string, input: unknown): Promise<void> => {
    try {
      stopper.signal.throwIfAborted()
      const task = await tasks[name]?.()
      if (!task) throw new Error(`the worker has no task named ${name}`)
      reply({output: await task.run(input as never, {signal: stopper.signal, report: (bytes) => reply({bytes})})})
    } catch (error) {
      reply({failure: toFailure(error)})
    }
  }
  let turn = Promise.resolve()
  parentPort?.on('message', (request: WorkerRequest) => {
    if (request === 'abort') stopper.abort()
    else turn = turn.then(() => answer(request.task, request.input))
  })
  reply('ready')
}
