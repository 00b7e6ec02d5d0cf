import {lstatIfAble} from './disk.js'
import {platform} from './platform/platform.js'

/**
 * Whether reading this file would download it. Node does not show the flag that says so, so a file that takes no room for
 * another reason, such as being one great hole, passes too.
 */
export function mayBeCloudOnly(path: string): boolean {
  const stats = platform().hasCloudOnlyFiles ? lstatIfAble(path) : undefined
  return stats?.isFile() === true && stats.size > 0 && stats.blocks === 0
}
