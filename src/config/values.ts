// Each function here turns the text of one YAML value into what it means, or throws BadValue.
import {DAY_MS} from '../system/quantities.js'
import type {Schedule} from './types.js'

/** The message continues "<key> ...". It does not repeat the value, which the report shows where that is safe. */
export class BadValue extends Error {
  constructor(
    message: string,
    readonly fix: string,
  ) {
    super(message)
  }
}

export function parseBoolean(text: string): boolean {
  if (/^(true|yes|on)$/i.test(text)) return true
  if (/^(false|no|off)$/i.test(text)) return false
  throw new BadValue('must be true or false', 'Write true or false.')
}

export function parseDays(text: string): number {
  if (/^\d{1,7}$/.test(text)) return Number(text)
  throw new BadValue('must be a whole number of days', 'Write a number alone, such as 30.')
}

export function parsePrice(text: string): number {
  if (/^\d{1,7}(\.\d+)?$/.test(text)) return Number(text)
  throw new BadValue('must be a number of US dollars', 'Write a number alone, such as 6.95.')
}

function bytesOf(text: string): number | undefined {
  const [, number, prefix = '', binary] = /^(\d{1,18}(?:\.\d+)?) ?(?:([kmgt])(i)?)?b?$/i.exec(text) ?? []
  if (number === undefined) return undefined
  return Math.round(Number(number) * (binary ? 1024 : 1000) ** (prefix ? 'kmgt'.indexOf(prefix.toLowerCase()) + 1 : 0))
}

export function parseSize(text: string): number {
  const bytes = bytesOf(text)
  if (bytes === undefined) throw new BadValue('is not a size', 'Write it like 500KB, 2GB or 1.5GiB.')
  return bytes
}

export function parseRate(text: string): number {
  // Mb/s usually means bits, and a guess could be wrong eightfold.
  const rate = /[KMG]b/.test(text) ? undefined : bytesOf(text.replace(/\/s$/i, ''))
  if (rate === undefined) throw new BadValue('is not a rate in bytes a second', 'Write it like 500KB/s or 2MB/s.')
  if (rate >= 10_000 || Number.parseFloat(text) === 0) return rate
  throw new BadValue('must be at least 10KB/s', 'Raise it, or write 0 for no limit.')
}

const UNIT_MS: Record<string, number> = {d: DAY_MS, h: 3_600_000, m: 60_000, s: 1000}

export function parseInterval(text: string): number {
  if (!/^(\d{1,9}(\.\d+)?[dhms] ?){1,8}$/.test(text)) {
    throw new BadValue('is not a length of time', 'Write it like 300s, 30m, 1h30m or 1d.')
  }
  const parts = [...text.matchAll(/([\d.]+)(\w)/g)]
  const ms = parts.reduce((sum, [, count, unit = '']) => sum + Number(count) * (UNIT_MS[unit] ?? 0), 0)
  if (ms < 1000 || ms > 3660 * DAY_MS) throw new BadValue('must be between 1s and ten years', 'Write it like 30m.')
  return Math.round(ms)
}

export function parseTimeOfDay(text: string): Schedule['daily'][number] {
  const match = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(text)
  if (!match) throw new BadValue('is not a time of day', "Write it on the 24-hour clock, from '00:00' to '23:59'.")
  return {hour: Number(match[1]), minute: Number(match[2])}
}

export function parseAuto(text: string, names: readonly string[]): 'auto' {
  if (text === 'auto') return text
  throw new BadValue('must be auto or a list', `Write auto, or some of [${names.join(', ')}].`)
}

export function parseBucket(text: string): string {
  if (/^[a-z0-9][a-z0-9._-]*$/i.test(text)) return text
  throw new BadValue('is not the name of a bucket', 'Give the name alone; a folder in the bucket goes under prefix.')
}

export function isLoopback({hostname}: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)
}

export function parseEndpoint(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (!url?.protocol.startsWith('http') || url.search || url.hash) {
    throw new BadValue('is not a web address', 'Write it like https://api.backblazeb2.com, or leave it out.')
  }
  if (url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url))) return url.href.replace(/\/+$/, '')
  throw new BadValue('must use HTTPS, except on loopback', 'Start it with https://')
}

export function parseRemote(text: string): string {
  const fix = "Write it as 'name:path', with a name that `rclone listremotes` shows."
  if (/^[“”„‘’«]/.test(text)) throw new BadValue('has curly quotes', fix)
  if (text.startsWith('-')) throw new BadValue('starts with -, which rclone would read as an option', fix)
  if (!/^(\/|[^/]*[:,])/.test(text) || !/^\/|:/.test(text)) throw new BadValue('names no rclone remote', fix)
  return text
}
