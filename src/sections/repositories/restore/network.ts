import type {Prompts} from '../../../system/notice.js'
import {type Git, type GitOptions, gitError} from '../git/git.js'
import {PROTOCOLS} from '../git/remotes.js'

const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: '0',
  GCM_INTERACTIVE: 'never',
  SSH_ASKPASS: 'false',
  SSH_ASKPASS_REQUIRE: 'force',
}
const WANTS_ANSWER = /terminal prompts disabled|Permission denied \(|Host key verification failed|Authentication failed/

/**
 * Runs the git commands that reach a remote. Git and ssh ask their questions straight on the terminal, where the
 * progress display would draw over them, so they may ask only after a question of ours has stopped that.
 */
export class Network {
  #mayAsk: boolean | undefined

  constructor(readonly prompts: Prompts | undefined) {}

  get hasTerminal(): boolean {
    return this.#mayAsk === true
  }

  /** Throws if git fails. */
  async run(git: Git, args: readonly string[]): Promise<void> {
    let result = await git.run(args, this.#options())
    if (result.status !== 0 && this.prompts && this.#mayAsk === undefined && WANTS_ANSWER.test(result.stderr)) {
      const question = 'A remote wants a password, a passphrase or its host key accepted. Let git and ssh ask you?'
      this.#mayAsk = await this.prompts.confirm(question, true)
      if (this.#mayAsk) result = await git.run(args, this.#options())
    }
    if (result.status !== 0) throw gitError(args, result)
  }

  #options(): GitOptions {
    return {
      env: {GIT_ALLOW_PROTOCOL: PROTOCOLS.join(':'), ...(!this.#mayAsk && NO_PROMPTS)},
      settings: ['http.lowSpeedLimit=1', 'http.lowSpeedTime=300'],
    }
  }
}
