// The YAML file lives in git, so a secret in it is refused, and no report may repeat one.
import {holdsSecret, PRIVATE_KEY_START, SECRET_KEY} from '../catalogue/secrets/in-text.js'
import {linesOf} from './text.js'
import {type Branch, type Problem, visitBranches} from './tree.js'

const MESSAGE = 'a secret does not belong in this file, which is meant to be kept in git'
const FIX =
  'Remove it. Use `computer-refresh auth` or B2_APPLICATION_KEY_ID and B2_APPLICATION_KEY for B2, and the prompt or COMPUTER_REFRESH_PASSPHRASE for a passphrase.'
export const REMOTE_SECRET = {
  message: MESSAGE,
  fix: "Remove it. Keep it in `rclone config`, and write the remote as 'name:path'.",
}

export function refuseSecrets(root: Branch, text: string): Problem[] {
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
  if (!PRIVATE_KEY_START.test(text)) return problems
  for (const [index, line] of linesOf(text).entries()) {
    const column = line.search(PRIVATE_KEY_START) + 1
    const fix = 'Remove it. Use `computer-refresh key import` or COMPUTER_REFRESH_KEY_FILE.'
    if (column > 0) problems.push({line: index + 1, column, message: MESSAGE, fix})
  }
  return problems
}
