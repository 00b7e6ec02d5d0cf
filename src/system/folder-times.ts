import fs, {type Stats} from 'node:fs'
import {ifAble} from './errors.js'
import {osPath} from './names.js'
import {platform} from './platform/platform.js'

const byDevice = new Map<number, boolean>()

/** Whether this folder's stamp is sure to change when a name in it does. On FAT, FUSE and network drives it is not. */
export function keepsFolderTimes(folder: string, {dev}: Pick<Stats, 'dev'>): boolean {
  if (!byDevice.has(dev))
    byDevice.set(dev, ifAble(() => platform().keepsFolderTimes(fs.statfsSync(osPath(folder)).type)) ?? false)
  return byDevice.get(dev) as boolean
}
