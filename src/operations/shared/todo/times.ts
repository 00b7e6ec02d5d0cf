import {statIfPresent} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'

/** The modification time of each path as a restore left it, or 0 where nothing was. */
export type Times = Record<string, number>

const timeOf = (path: string): number => ifAble(() => statIfPresent(path))?.mtimeMs ?? 0

export const timesOf = (paths: readonly string[]): Times =>
  Object.fromEntries(paths.map((path) => [path, timeOf(path)]))

export const untouchedAmong = (times: Times): string[] =>
  Object.keys(times).filter((path) => timeOf(path) === times[path])

export const isAnyWritten = (times: Times): boolean =>
  Object.entries(times).some(([path, time]) => ![0, time].includes(timeOf(path)))
