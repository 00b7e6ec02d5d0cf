import fs from 'node:fs'
import {namesIfAble, namesIn, readLink} from './disk.js'
import {ifAble} from './errors.js'
import {findProgram, runProgram} from './programs.js'

const LSOF_TIMEOUT_MS = 30_000

type Holders = Map<string, string>

const describe = (name: string | undefined, pid: string): string =>
  `${name?.replace(/\p{C}/gu, '?') ?? 'a program'} (process ${pid})`

function holdersInProc(paths: ReadonlySet<string>): Holders {
  const holders: Holders = new Map()
  for (const pid of namesIn('/proc').filter((name) => /^\d+$/.test(name) && Number(name) !== process.pid)) {
    for (const descriptor of namesIfAble(`/proc/${pid}/fd`)) {
      const path = ifAble(() => readLink(`/proc/${pid}/fd/${descriptor}`))
      if (path === undefined || !paths.has(path)) continue
      const name = ifAble(() => fs.readFileSync(`/proc/${pid}/comm`, 'utf8').trim())
      holders.set(path, describe(name, pid))
    }
  }
  return holders
}

/** With -F, lsof prints one field a line, after its letter: a process's id and command, then the names of its files. */
async function holdersByLsof(paths: ReadonlySet<string>, signal: AbortSignal | undefined): Promise<Holders> {
  const args = ['-w', '-n', '-P', '-Fpcn', '--', ...paths]
  const run = runProgram(findProgram('lsof') ?? '/usr/sbin/lsof', args, {signal, timeoutMs: LSOF_TIMEOUT_MS})
  const lines = (await run.catch(() => undefined))?.stdout.toString().split('\n') ?? []
  const holders: Holders = new Map()
  const fields: Record<string, string> = {}
  for (const line of lines) {
    fields[line.charAt(0)] = line.slice(1)
    if (line.startsWith('n') && Number(fields.p) !== process.pid)
      holders.set(line.slice(1), describe(fields.c, fields.p as string))
  }
  return holders
}

/** Which other program has each of these real paths open, among those that this user may look at. */
export async function holdersOf(paths: readonly string[], signal?: AbortSignal): Promise<Holders> {
  if (paths.length === 0) return new Map()
  const wanted = new Set(paths)
  return fs.existsSync('/proc/self/fd') ? holdersInProc(wanted) : holdersByLsof(wanted, signal)
}
