import fs, {type Stats} from 'node:fs'
import {ifAble} from './errors.js'
import {osPath} from './names.js'
import {platform} from './platform/platform.js'
import {folderStampOf, NO_STAMP, settledStampOf} from './stamp.js'

const byDevice = new Map<number, boolean>()

/** Whether this folder's stamp is sure to change when a name in it does. On FAT, FUSE and network drives it is not. */
export function keepsFolderTimes(folder: string, {dev}: Pick<Stats, 'dev'>): boolean {
  if (!byDevice.has(dev))
    byDevice.set(dev, ifAble(() => platform().keepsFolderTimes(fs.statfsSync(osPath(folder)).type)) ?? false)
  return byDevice.get(dev) as boolean
}

/** The stamp to remember of a folder, which has none if its names could change unseen. Take `stats` before listing it. */
export function settledFolderStampOf(folder: string, stats: Stats): number {
  return keepsFolderTimes(folder, stats) && settledStampOf(stats) !== NO_STAMP ? folderStampOf(stats) : NO_STAMP
}
