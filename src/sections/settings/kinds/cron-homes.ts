// Moving the home in a crontab, where a job is read first by cron and then by a shell, and a variable by neither.
import {replaceHomes} from '../../../mappings/homes.js'
import {nameFromBytes, nameToBytes} from '../../../system/names.js'
import {baseName, homeDirectory} from '../../../system/paths.js'
import {thisAccount} from '../program.js'

/** Stands for the new home until its surroundings are known. No spelling changes these characters. */
const MARK = 'home-of-computer-refresh'
const MARKED = new RegExp(String.raw`(file://)?(\\*/|%2[Ff]|%252F)${MARK}`, 'g')
const SPECIAL_IN_SHELL = /[ \t'"\\$`&|;<>()*?[\]{}!#]/g

const forCron = (text: string): string => text.replaceAll('%', '\\%')

const QUOTED = {
  bare: (text: string) => text.replace(SPECIAL_IN_SHELL, '\\$&'),
  "'": (text: string) => text.replaceAll("'", "'\\''"),
  '"': (text: string) => text.replace(/["\\$`]/g, '\\$&'),
  input: (text: string) => text,
}

/** How what follows this start of a job is read. After a bare %, it is the job's input. */
function quotingAfter(start: string): keyof typeof QUOTED {
  if (/(?<!\\)%/.test(start)) return 'input'
  const open: string[] = []
  for (let at = 0; at < start.length; at++) {
    const [sign, inside] = [start[at] as string, open.at(-1)]
    if (sign === inside) open.pop()
    else if (inside === "'") continue
    else if (sign === '\\') at++
    else if (sign === '(' && (inside !== '"' || start[at - 1] === '$')) open.push(')')
    else if (sign === '`' || (inside !== '"' && `'"`.includes(sign))) open.push(sign)
  }
  const inside = open.at(-1)
  return inside === "'" || inside === '"' ? inside : 'bare'
}

const replaced = (text: string, homes: readonly string[], to: string): string =>
  nameFromBytes(replaceHomes(nameToBytes(text), homes, to))

export function withHomeInJob(job: string, oldHomes: readonly string[]): string {
  const home = homeDirectory()
  if (oldHomes.length === 0) return job
  // With this home inside an old one, a path that is already here must be recognised.
  const homes = [...oldHomes, home].flatMap((each) => Object.values(QUOTED).map((quote) => forCron(quote(each))))
  const inUrls = oldHomes.map((each) => forCron(encodeURI(each.toWellFormed())))
  return replaced(job, [...new Set([...oldHomes, ...homes, ...inUrls])], `/${MARK}`).replace(
    MARKED,
    (_found, scheme = '', slash: string, at: number, marked: string) => {
      const names = scheme || slash.startsWith('%') ? home.split('/').map(encodeURIComponent) : home.split('/')
      return scheme + forCron(names.map(QUOTED[quotingAfter(marked.slice(0, at))]).join(slash))
    },
  )
}

/** The variables whose values are accounts. Mail to one that is gone is lost, and with it the news that a job has failed. */
const ACCOUNT_VARIABLE = /^(\s*(?:MAILTO|MAILFROM|USER|LOGNAME)\s*=)(.*)$/s

/** Also moves the old account, which is taken to be named like its home. An address at another host stays. */
export function withHomeInVariable(line: string, oldHomes: readonly string[]): string {
  const [, variable, value] = ACCOUNT_VARIABLE.exec(line) ?? []
  const username = variable && thisAccount()?.username
  if (!username || !value) return replaced(line, oldHomes, homeDirectory())
  const oldNames = oldHomes.map(baseName)
  return (
    variable +
    value.replace(/[^\s,"']+?(?=(?:@localhost)?(?:[\s,"']|$))/g, (name) => (oldNames.includes(name) ? username : name))
  )
}
