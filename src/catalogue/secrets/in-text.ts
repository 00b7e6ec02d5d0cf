// Secrets in addresses, in settings and in lines that are about to be shown.

/** The name of a setting whose value is a secret. */
export const SECRET_KEY = /(pass|pass-?phrase|password|passwd|pwd|secret|token|key|key[-_]?id|credentials?)$/i
/** Among the options of an rclone connection string. `key_file` and the like only say where a secret is. */
const SECRET_OPTION =
  /,\s{0,9}(?!ask_password)[\w-]{0,40}(pass|authorization|password2?|secret|token|key|key_pem|key_base64|credentials|sas_url|cookies|headers|connection_string)\s*=/i
const PASSWORD_IN_URL = /:\/\/[^\s/@]{1,500}@/
export const PRIVATE_KEY_START = /AGE-SECRET-KEY-(PQ-)?1[0-9A-Z]{20}|-----BEGIN [A-Z ]*PRIVATE KEY/

/** Whether a remote or a web address has a credential in it. */
export function holdsSecret(address: string): boolean {
  return SECRET_OPTION.test(address) || PASSWORD_IN_URL.test(address)
}

/** Takes passwords and tokens out of every URL in the text. Only ssh keeps its user: elsewhere that is often a token. */
export function withoutCredentials(text: string): string {
  return text
    .replace(
      /([a-z][a-z0-9+.-]*:\/\/)([^/\n]*|[^/:@\s[]*:(?!\d*\/)[^@\s]*)@/gi,
      (_all, scheme: string, user: string) => (/ssh/i.test(scheme) ? `${scheme}${user.split(':')[0]}@` : scheme),
    )
    .replace(/(https?:\/\/[^\s?#]*)[?#][^\s']*/gi, '$1')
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
