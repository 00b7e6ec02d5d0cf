import {takingTurns} from '../../../system/in-turn.js'
import type {Prompts} from '../../../system/notice.js'
import type {RunResult} from '../../../system/programs.js'
import {type Git, gitError} from '../git/git.js'
import {PROTOCOLS} from '../git/remotes.js'

const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: '0',
  GCM_INTERACTIVE: 'never',
  SSH_ASKPASS: 'false',
  SSH_ASKPASS_REQUIRE: 'force',
}
const QUESTION = 'A remote wants a password, a passphrase or its host key accepted. Let git and ssh ask you?'
const WANTS_ANSWER = /terminal prompts disabled|Permission denied \(|Host key verification failed|Authentication failed/

async function attempt(
  git: Git,
  args: readonly string[],
  extra: readonly string[],
  mayAsk: boolean,
): Promise<RunResult> {
  const env = {GIT_ALLOW_PROTOCOL: PROTOCOLS.join(':'), ...(!mayAsk && NO_PROMPTS)}
  const settings = ['http.lowSpeedLimit=1', 'http.lowSpeedTime=300', ...extra]
  const result = await git.run(args, {env, settings})
  // Only Apple's ssh knows this option, and a config that came from a Mac stops any other.
  if (result.status === 0 || !/Bad configuration option: usekeychain/i.test(result.stderr)) return result
  const ssh = process.env.GIT_SSH_COMMAND || (await git.run(['config', 'core.sshCommand'])).stdout.toString().trim()
  return git.run(args, {env: {...env, GIT_SSH_COMMAND: `${ssh || 'ssh'} -o IgnoreUnknown=UseKeychain`}, settings})
}

/**
 * Runs the git commands that reach a remote. Git and ssh ask their questions straight on the terminal, where the
 * progress display would draw over them, so they may ask only after a question of ours has stopped that.
 */
export class Network {
  #mayAsk: boolean | undefined
  /** Several repositories are cloned at once, and there is one terminal. */
  readonly atTerminal = takingTurns()

  constructor(readonly prompts: Prompts | undefined) {}

  get hasTerminal(): boolean {
    return this.#mayAsk === true
  }

  /** Throws if git fails. */
  async run(git: Git, args: readonly string[], settings: readonly string[] = []): Promise<void> {
    const {prompts} = this
    let result = this.#mayAsk ? undefined : await attempt(git, args, settings, false)
    if (prompts && (!result || (result.status !== 0 && WANTS_ANSWER.test(result.stderr)))) {
      const refused = result
      result = await this.atTerminal(async () => {
        this.#mayAsk ??= await prompts.confirm(QUESTION, true)
        return refused && !this.#mayAsk ? refused : attempt(git, args, settings, true)
      })
    }
    if (result && result.status !== 0) throw gitError(args, result)
  }
}
