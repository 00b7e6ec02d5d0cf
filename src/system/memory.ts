// What a backup found out, kept in local state to spare the next one work. Losing it costs only time.
import fs from 'node:fs'
import {crc32} from 'node:zlib'
import {writeAtomically} from './atomic-write.js'
import {lstatIfPresent, namesIn, removeTree} from './disk.js'
import {ifAble} from './errors.js'
import {DAY_MS} from './quantities.js'
import {stateKey, statePath} from './state.js'

/** To be raised when anything that is kept gets another shape or meaning. */
const VERSION = 3
const FORGOTTEN_AFTER_DAYS = 90

/** One label's use of it. Plain data, so that a worker can have it too. */
export interface Memory {
  folder: string
  /** Tells this label's files from those of others. */
  owner: string
  reads: boolean
  writes: boolean
}

export function memoryOf(owner: readonly string[], use: Pick<Memory, 'reads' | 'writes'>): Memory {
  return {folder: statePath('cache', 'memory'), owner: stateKey(...owner), ...use}
}

const fileOf = ({folder, owner}: Memory, subject: string): string => `${folder}/${stateKey(owner, subject)}`
const markOf = (body: Buffer): string => `${VERSION} ${crc32(body)}\n`

/** Undefined if it is absent, damaged or of another version. */
export function recollect<Value>(memory: Memory, subject: string): Value | undefined {
  const bytes = memory.reads ? ifAble(() => fs.readFileSync(fileOf(memory, subject))) : undefined
  const body = bytes?.subarray(bytes.indexOf('\n') + 1)
  const isSound = bytes && body && bytes.toString('latin1', 0, bytes.length - body.length) === markOf(body)
  return isSound ? JSON.parse(body.toString()) : undefined
}

let isSwept = false

export function remember(memory: Memory, subject: string, value: unknown): void {
  if (!memory.writes) return
  ifAble(() => {
    for (const name of isSwept ? [] : namesIn(memory.folder)) {
      const written = lstatIfPresent(`${memory.folder}/${name}`)?.mtimeMs ?? 0
      if (written < Date.now() - FORGOTTEN_AFTER_DAYS * DAY_MS) removeTree(`${memory.folder}/${name}`)
    }
    isSwept = true
    const body = Buffer.from(JSON.stringify(value))
    writeAtomically(fileOf(memory, subject), [markOf(body), body], {durable: false})
  })
}
