// The YAML file lives in git, so a secret in it is refused, and no report may repeat one.
import {linesOf} from './text.js'
import {type Branch, type Problem, visitBranches} from './tree.js'

const SECRET_KEY = /(pass|pass-?phrase|password|passwd|pwd|secret|token|key|key[-_]?id|credentials?)$/i
/** Among the options of an rclone connection string. `key_file` and the like only say where a secret is. */
const SECRET_OPTION =
  /,\s{0,9}(?!ask_password)[\w-]{0,40}(pass|authorization|password2?|secret|token|key|key_pem|key_base64|credentials|sas_url|cookies|headers|connection_string)\s*=/i
const PASSWORD_IN_URL = /:\/\/[^\s/@]{1,500}@/
const PRIVATE_KEY = /AGE-SECRET-KEY-(PQ-)?1[0-9A-Z]{20}|-----BEGIN [A-Z ]*PRIVATE KEY/

const MESSAGE = 'a secret does not belong in this file, which is meant to be kept in git'
const FIX =
  'Remove it. Use `computer-refresh auth` or B2_APPLICATION_KEY_ID and B2_APPLICATION_KEY for B2, and the prompt or COMPUTER_REFRESH_PASSPHRASE for a passphrase.'
export const REMOTE_SECRET = {
  message: MESSAGE,
  fix: "Remove it. Keep it in `rclone config`, and write the remote as 'name:path'.",
}

/** Whether a remote or a web address has a credential in it. */
export function holdsSecret(address: string): boolean {
  return SECRET_OPTION.test(address) || PASSWORD_IN_URL.test(address)
}

export function findSecrets(root: Branch, text: string): Problem[] {
  const problems: Problem[] = []
  visitBranches(root, ({value, at, keyAt = at}, path) => {
    if (typeof value !== 'string' || value === '') return
    const key = String(path.at(-1))
    // A listing may have any name, and its value is a path.
    if (SECRET_KEY.test(key) && path.at(-2) !== 'listings' && !/^(~|\.{0,2}\/|\$\{?HOME)/.test(value)) {
      problems.push({...keyAt, message: `${key}: ${MESSAGE}`, fix: FIX})
    } else if (key !== 'shell' && holdsSecret(value)) {
      problems.push({...at, ...REMOTE_SECRET, ...(key === 'endpoint' && {fix: FIX})})
    }
  })
  if (!PRIVATE_KEY.test(text)) return problems
  for (const [index, line] of linesOf(text).entries()) {
    const column = line.search(PRIVATE_KEY) + 1
    const fix = 'Remove it. Use `computer-refresh key import` or COMPUTER_REFRESH_KEY_FILE.'
    if (column > 0) problems.push({line: index + 1, column, message: MESSAGE, fix})
  }
  return problems
}

/** Wider than what is refused, as it must also cover a misspelled key, and a line that does not parse. */
const BEFORE_A_SECRET =
  /(pas+(?!t)|phrase|pwd|secre?t|token|key|cred|authorization|sas_url|cookies|headers|connection_string)[\w-]{0,30}["']?\s*[:=]\s*(?=\S)|:\/\/(?=[^\s/@]{1,500}@)|(?=AGE-SECRET-KEY-|-----BEGIN )/i

/** How much of the start of a line is safe to show. */
export function safeLengthOf(line: string, lineAbove: string): number {
  const continuesValue = !/^\s*(- |[\w-]+:(\s|$)|$)/.test(line)
  if (continuesValue && BEFORE_A_SECRET.test(`${lineAbove}x`)) return line.search(/\S/)
  const match = BEFORE_A_SECRET.exec(line)
  return match ? match.index + match[0].length : line.length
}
