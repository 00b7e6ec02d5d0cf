// One `rclone rcd` serves a whole run, so a remote is logged in to once. It listens on loopback behind a random
// password, which reaches it through its environment: other users can read a command line, but not that.
import {type ChildProcessWithoutNullStreams, spawn} from 'node:child_process'
import {once} from 'node:events'
import http, {type IncomingMessage} from 'node:http'
import {setTimeout as sleep} from 'node:timers/promises'
import {RefreshError} from '../../system/errors.js'
import {randomId} from '../../system/ids.js'
import {findProgram} from '../../system/programs.js'
import {rcloneEnvironment} from './environment.js'

/** The name under which the daemon knows the remote, whose own spelling is then never in an argument or a URL. */
export const REMOTE_ALIAS = 'computerrefresh:'

const ARGUMENTS = ['rcd', '--rc-addr=127.0.0.1:0', '--rc-serve', '--ask-password=false', '--use-server-modtime']
/** Its defaults end any call after an hour, which one slow upload can outlast. */
const TIMEOUTS = ['--rc-server-read-timeout=8760h', '--rc-server-write-timeout=8760h']
/** Makes its files private, and ends its process group when our end of the pipe closes, even after `kill -9`. */
const TETHER = 'umask 077; exec 3<&0; (read -r _ <&3; kill 0) >/dev/null 2>&1 & exec "$0" "$@" </dev/null 3<&-'
const STARTUP_MS = 120_000
const STOPPING_MS = 2000
const KEPT_LOG_CHARS = 4000

function start(remote: string, password: string): ChildProcessWithoutNullStreams {
  const program = findProgram('rclone')
  if (!program) {
    throw new RefreshError('NO_RCLONE', 'This destination needs the rclone program, which is not on the PATH.', [
      'Install it (brew install rclone, apt install rclone), set the remote up with `rclone config`, and run this again.',
    ])
  }
  const env = rcloneEnvironment({
    RCLONE_RC_USER: 'refresh',
    RCLONE_RC_PASS: password,
    RCLONE_CONFIG_COMPUTERREFRESH_TYPE: 'alias',
    RCLONE_CONFIG_COMPUTERREFRESH_REMOTE: remote,
  })
  // Detached, to outlive Ctrl-C until we have tidied up.
  return spawn('/bin/sh', ['-c', TETHER, program, ...ARGUMENTS, ...TIMEOUTS], {env, detached: true})
}

/** Starts rclone, sends it requests, and stops it. */
export class Daemon {
  readonly #password = randomId(24)
  readonly #agent = new http.Agent({keepAlive: true})
  readonly #child: ChildProcessWithoutNullStreams
  readonly #ended: Promise<unknown>
  /** Later than `#ended`: its log has been read to the end too. */
  readonly #closed: Promise<unknown>
  readonly #port: Promise<number>
  #log = ''

  constructor(remote: string) {
    const child = start(remote, this.#password)
    this.#child = child
    child.stdin.on('error', () => {})
    child.stdout.resume()
    this.#ended = once(child, 'exit').catch(() => {})
    this.#closed = once(child, 'close').catch(() => {})
    this.#port = new Promise((resolve, reject) => {
      const fail = (): void => reject(new Error(`it did not start: ${this.lastWords() || 'it gave no reason'}`))
      child.on('error', reject).on('close', fail)
      setTimeout(fail, STARTUP_MS).unref()
      child.stderr.setEncoding('utf8').on('data', (text: string) => {
        this.#log = (this.#log + text).slice(-KEPT_LOG_CHARS)
        const port = /Serving remote control on \[?http:\/\/127\.0\.0\.1:(\d+)\//.exec(this.#log)?.[1]
        if (port) resolve(Number(port))
      })
    })
    this.#port.catch(() => {})
  }

  /** The last line that it logged, or the last about this file, without the time. */
  lastWords(path?: string): string {
    const lines = this.#log.trim().split('\n')
    const line = lines.findLast((one) => path === undefined || one.includes(`: ${path}: `)) ?? ''
    return line.replace(/^[\d/]+ [\d:.]+ (ERROR : )?/, '')
  }

  /** A POST of JSON, or without it a GET. */
  async request(path: string, json: object | undefined, signal: AbortSignal | undefined): Promise<IncomingMessage> {
    signal?.throwIfAborted()
    const port = await new Promise<number>((resolve, reject) => {
      const abort = (): void => reject(signal?.reason)
      signal?.addEventListener('abort', abort)
      this.#port.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort))
    })
    const post = json && {method: 'POST', headers: {'content-type': 'application/json'}}
    const options = {
      host: '127.0.0.1',
      port,
      path,
      auth: `refresh:${this.#password}`,
      agent: this.#agent,
      signal,
      ...post,
    }
    const reply = new Promise<IncomingMessage>((resolve, reject) => {
      http
        .request(options, resolve)
        .on('error', reject)
        .end(json && JSON.stringify(json))
    })
    return reply.catch(async (error: unknown) => {
      signal?.throwIfAborted()
      // It exits on some errors, such as a config that it cannot read, and then only its log tells why.
      const stopped = await Promise.race([this.#closed.then(() => true), sleep(STOPPING_MS, false, {ref: false})])
      throw stopped ? new Error(`it stopped: ${this.lastWords()}`) : error
    })
  }

  async stop(): Promise<void> {
    this.#agent.destroy()
    this.#child.kill()
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), STOPPING_MS)
    await this.#ended
    clearTimeout(timer)
    for (const pipe of this.#child.stdio) pipe?.destroy()
  }
}
