// The ways in which a file can spell a home directory, and how each is changed to another home.
import {escapeRegex} from '../config/path-values.js'
import {baseName, isWithin} from '../system/paths.js'

/** Where a system mounts what it shows at the top: the data volume of macOS, and /var on Fedora's atomic desktops. */
const MOUNTED_AT = [
  {folder: '/System/Volumes/Data', shows: '/'},
  {folder: '/var', shows: '/home/'},
]

/** All the absolute paths that lead to a home. */
export function pathsOfHome(home: string): string[] {
  const mount = MOUNTED_AT.find(({folder, shows}) => home.startsWith(folder + shows))
  const shown = home.slice(mount?.folder.length ?? 0)
  const mounted = MOUNTED_AT.filter(({shows}) => shown.startsWith(shows)).map(({folder}) => folder + shown)
  const paths = [home, shown, ...mounted]
  return [
    ...new Set([...paths, ...paths.map((path) => path.normalize()), ...paths.map((path) => path.normalize('NFD'))]),
  ]
}

type Encoding = (path: string) => string

const asIs: Encoding = (path) => path
const inQuery: Encoding = (path) => encodeURIComponent(path.toWellFormed())
const inUrl: Encoding = (path) => path.split('/').map(inQuery).join('/')
const inAsciiJson: Encoding = (path) =>
  path.replace(/[^\0-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
const inShell: Encoding = (path) => path.replaceAll(' ', '\\ ')
const lowerHex: Encoding = (text) => text.replace(/%../g, (hex) => hex.toLowerCase())

/** Each with the encoding that the new home gets after `file://`, should the old one have needed none. */
const ENCODINGS: {encode: Encoding; inFileUrl?: Encoding}[] = [
  ...['/', '\\/', '\\\\/', '\\\\\\/'].flatMap((slash) =>
    [asIs, inUrl, (path: string) => lowerHex(inUrl(path)), inAsciiJson, inShell].map((encode) => ({
      encode: (path: string) => encode(path).replaceAll('/', slash),
      inFileUrl: (path: string) => inUrl(path).replaceAll('/', slash),
    })),
  ),
  {encode: inQuery},
  {encode: (path) => lowerHex(inQuery(path))},
  {encode: (path) => inQuery(inUrl(path))},
]

// Latin-1 maps bytes to characters one to one, so the rest of a file is untouched whatever its encoding.
const bytesOf = (text: string): string => Buffer.from(text).toString('latin1')

const FILE_URL = /file:(?:\\*\/){2}(?:localhost)?$/
/** A quote, a space, a line break or one of `&,:;=`, in a URL. */
const ENCODED_BREAK = '%(?:0[Aa]|2[0267Cc]|3[AaBbDd])'
const PATH_START = String.raw`(?<=^|^\xef\xbb\xbf|[^\w.~\x80-\xff-]|[\s"'=]-[A-Za-z]|:-|\\[nt]|${ENCODED_BREAK}|(?:%2[Ff]){2}|/localhost)(?<![\w.]\\+)`
const LONGER_NAME = String.raw`[\w\x80-\xff-]|[.@+]\w|\\ |\\u(?!002[27Ff])[\dA-Fa-f]{4}|%(?!0[Aa]|2[267CcFf]|3[AaBb])[\dA-Fa-f]{2}`
const USER_START = String.raw`(?<=^|[\s"'=:(])`
const USER_END = String.raw`(?=/|\\+/|["':;)]|\r?\n|$)`

/** Gives a function that replaces these homes in text, at path boundaries: /home/sam, but not /home/samuel or /mnt/home/sam. */
export function homeReplacer(homes: readonly string[], to: string): (content: Buffer) => Buffer {
  const spellings = new Map<string, {now: string; inFileUrl?: string}>()
  const paths = homes.flatMap(pathsOfHome)
  // With the new home inside an old one, a path that is already there must stay.
  for (const path of paths.some((each) => isWithin(each, to)) ? [to, ...paths] : paths) {
    for (const {encode, inFileUrl} of ENCODINGS) {
      const spelling = bytesOf(encode(path))
      const now = bytesOf(encode(to))
      if (!spellings.has(spelling)) spellings.set(spelling, {now, inFileUrl: path === to ? now : inFileUrl?.(to)})
    }
  }
  const anyOf = (texts: string[]): string => `(?:${texts.map(escapeRegex).join('|')})`
  const users = homes.map(baseName).filter((user) => user !== baseName(to) && /^[a-z_][\w.-]*$/i.test(user))
  const asPath = `${PATH_START}${anyOf([...spellings.keys()].sort((a, b) => b.length - a.length))}(?!${LONGER_NAME})`
  const pattern = new RegExp(users.length === 0 ? asPath : `${asPath}|${USER_START}~${anyOf(users)}${USER_END}`, 'g')
  const replace = (found: string, at: number, text: string): string => {
    const {now = '~', inFileUrl = now} = spellings.get(found) ?? {}
    return FILE_URL.test(text.slice(Math.max(0, at - 24), at)) ? inFileUrl : now
  }
  return (content) => Buffer.from(content.toString('latin1').replace(pattern, replace), 'latin1')
}

const knownSigns = new WeakMap<readonly string[], string[]>()

/** Texts of which a file holds one, if it spells any of these homes. They are few, as every restored file is searched. */
export function signsOf(homes: readonly string[]): string[] {
  const known = knownSigns.get(homes)
  if (known) return known
  const names = homes.flatMap(pathsOfHome).map(baseName)
  // Every encoding leaves the letters and digits at the start of a name as they are.
  const starts = names.map((name) => /^[\w.-]*/.exec(name)?.[0] ?? '')
  const plain = starts.filter(Boolean).flatMap((start) => [`/${start}`, `~${start}`, `F${start}`, `%2f${start}`])
  const others = names.filter((_, index) => !starts[index]).flatMap((name) => ENCODINGS.map(({encode}) => encode(name)))
  const signs = [...new Set([...plain, ...others])]
  knownSigns.set(homes, signs)
  return signs
}
