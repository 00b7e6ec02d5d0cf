// What a word processor, a chat window, a shell habit or another keyboard does to a piece of text. Any of it may be
// part of a real name, so a slip only ever explains a value that has failed as it stands.

export interface Slip {
  /** Continues "it has ...". */
  cause: string
  fix: string
  /** Hardly anybody names a new folder so. */
  isGlaring?: true
}

interface Mending extends Slip {
  pattern: RegExp
  mend: string | ((found: string) => string)
}

export const SPECIAL_SPACE = '[\u00a0\u2000-\u200a\u202f\u205f\u3000]'
export const INVISIBLE = '[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff]'
export const DASH = '[\u2010-\u2015\u2212\uff0d]'
export const BULLET = '[•◦▪‣·●○■・*–—−]'
const CURLY_QUOTE = '[“”„‟‘’‚‛«»‹›「」『』＂＇]'
const WIDE: Record<string, string> = {
  '、': ',',
  '。': '.',
  '【': '[',
  '】': ']',
  '∗': '*',
  '⁄': '/',
  '∕': '/',
  '،': ',',
}

/** The causes that some callers single out. */
const CAUSES = {
  invisible: 'an invisible character',
  specialSpace: 'a no-break or other special space',
  curlyQuotes: 'curly quotes',
  fullWidth: 'full-width or look-alike characters',
  bullet: 'a bullet in place of a dash',
  dash: 'a typographic dash',
  endingComma: 'a comma or semicolon at its end',
}

export const isOneOf = ({cause}: Slip, ...kinds: (keyof typeof CAUSES)[]): boolean =>
  kinds.some((kind) => CAUSES[kind] === cause)

const RETYPE = 'Type it again in a plain text editor.'
const STRAIGHTEN = `Use straight quotes, ' or ", or none.`
const everywhere = (source: string): RegExp => new RegExp(source, 'g')

/** In the order of mending. */
const MENDINGS: Mending[] = [
  {pattern: everywhere(INVISIBLE), mend: '', cause: CAUSES.invisible, fix: RETYPE, isGlaring: true},
  {pattern: /\u200c|\u200d/g, mend: '', cause: CAUSES.invisible, fix: RETYPE},
  {pattern: /[\v\x85\u2028\u2029]/g, mend: '\n', cause: "a word processor's line break", fix: RETYPE},
  {
    pattern: everywhere(`^${SPECIAL_SPACE}|${SPECIAL_SPACE}$`),
    mend: '',
    cause: CAUSES.specialSpace,
    fix: RETYPE,
    isGlaring: true,
  },
  {pattern: everywhere(SPECIAL_SPACE), mend: ' ', cause: CAUSES.specialSpace, fix: RETYPE},
  {
    pattern: /^\s+|(?<!\s)\s+$/g,
    mend: '',
    cause: 'a space or line break at its start or end',
    fix: 'Take that out.',
    isGlaring: true,
  },
  {
    pattern: everywhere(`^${CURLY_QUOTE}.*${CURLY_QUOTE}$`),
    mend: (found) => found.slice(1, -1).trim(),
    cause: CAUSES.curlyQuotes,
    fix: STRAIGHTEN,
    isGlaring: true,
  },
  {pattern: everywhere(`^${CURLY_QUOTE}|${CURLY_QUOTE}$`), mend: '', cause: CAUSES.curlyQuotes, fix: STRAIGHTEN},
  {
    pattern: /^(["'`´]).+\1$/g,
    mend: (found) => found.slice(1, -1),
    cause: 'quotes or backticks in it',
    fix: 'Take them out.',
  },
  {
    pattern: /[“”„‘’]/g,
    mend: (found) => ('‘’'.includes(found) ? "'" : '"'),
    cause: CAUSES.curlyQuotes,
    fix: STRAIGHTEN,
  },
  {
    pattern: /^[˜∼〜～⁓](?=[/／]|$)/g,
    mend: '~',
    cause: 'a character that only looks like ~',
    fix: RETYPE,
    isGlaring: true,
  },
  {
    pattern: /[\uff01-\uff5e、。【】∗⁄∕،]/g,
    mend: (found) => WIDE[found] ?? found.normalize('NFKC'),
    cause: CAUSES.fullWidth,
    fix: 'Type it again with the keyboard set to plain Latin letters.',
  },
  {
    pattern: everywhere(`^${BULLET}\\s+`),
    mend: '',
    cause: CAUSES.bullet,
    fix: "Start each item with '- '.",
  },
  {pattern: everywhere(DASH), mend: '-', cause: CAUSES.dash, fix: 'Type a plain hyphen, -, in its place.'},
  {pattern: /…/g, mend: '...', cause: 'an ellipsis character', fix: 'Type the dots one by one.'},
  {
    pattern: /\\(?=[ ()&'])/g,
    mend: '',
    cause: 'a backslash that only a shell needs',
    fix: 'Take the backslash out.',
    isGlaring: true,
  },
  {
    pattern: /^%(USERPROFILE|HOME)%/gi,
    mend: '~',
    cause: 'a variable of Windows',
    fix: 'Write ~ for your home directory.',
    isGlaring: true,
  },
  {pattern: /\\+(?![*?[\]{}!])/g, mend: '/', cause: 'backslashes between its folders', fix: 'Write / between folders.'},
  {pattern: /[,;]$/g, mend: '', cause: CAUSES.endingComma, fix: 'Take that out.'},
]

/** The text as it was probably meant, and the slips that it has. */
export function mended(typed: string): {text: string; slips: Slip[]} {
  const slips: Slip[] = []
  let text = typed
  for (const slip of MENDINGS) {
    const {pattern, mend} = slip
    const next = text.replace(pattern, (found) => (typeof mend === 'string' ? mend : mend(found)))
    if (next !== text) slips.push(slip)
    text = next
  }
  return {text, slips}
}

/** As `mended`, for a regular expression, whose backslashes are its own. */
export function mendedRegex(typed: string): {text: string; slips: Slip[]} {
  const {text, slips} = mended(typed.replaceAll('\\', '\0'))
  return {text: text.replaceAll('\0', '\\'), slips}
}

export const SPACE_IN_BRACES = 'a space in braces is part of the name'

/** Such a glob may match by its other alternatives, so this slip is named even where the value has not failed. */
export function withoutSpacesInBraces(glob: string): string {
  return glob.replace(/(?<!\\)\{([^{}]*)\}/g, (whole, inner: string) => {
    const alternatives = inner.split(',').map((each) => each.trim())
    return alternatives.length > 1 ? `{${alternatives.join(',')}}` : whole
  })
}

export function causeOf(slips: readonly Slip[]): string {
  return [...new Set(slips.map(({cause}) => cause))].join(' and ')
}

/** A sentence on what is odd about a value that has failed, or none. */
export function remarksOn(typed: string): string[] {
  const {slips} = mended(typed)
  return slips.slice(0, 1).map(({fix}) => `It has ${causeOf(slips)}. ${fix}`)
}
