const BYTE_UNITS = ['B', 'KB', 'MB', 'GB', 'TB', 'PB']

/** Decimal units, as disks and Backblaze count them. */
export function formatBytes(bytes: number): string {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log10(Math.max(1, bytes * 1.0005)) / 3))
  const value = bytes / 1000 ** power
  return `${value.toFixed(power > 0 && value < 9.95 ? 1 : 0)} ${BYTE_UNITS[power]}`
}

export function formatNumber(count: number): string {
  // Not toLocaleString, whose first call loads locale data for longer than a small backup takes.
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',')
}

/** "1 file", "2,000 files". */
export function countOf(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatNumber(count)} ${count === 1 ? singular : plural}`
}

export const DAY_MS = 86_400_000

export function formatDuration(ms: number): string {
  if (ms < 9950) return `${(ms / 1000).toFixed(1)} s`
  if (ms < 90_000) return `${Math.round(ms / 1000)} s`
  if (ms < 90 * 60_000) return `${Math.round(ms / 60_000)} min`
  if (ms < 2 * DAY_MS) return `${Math.round(ms / 3_600_000)} hours`
  return `${Math.round(ms / DAY_MS)} days`
}

/** "3 days ago", for an ISO time. */
export function formatAge(time: string, now: number = Date.now()): string {
  const age = now - Date.parse(time)
  return age < 60_000 ? 'just now' : `${formatDuration(age)} ago`
}

/** As `--at` takes it. */
export function localTime(date: Date): string {
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace('T', ' ')
}
