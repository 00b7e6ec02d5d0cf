// All that differs between operating systems. Another one takes a file beside this and a line in `platform`.

import type {Platform} from './interface.js'
import {linux} from './linux.js'
import {macos} from './macos.js'

const PLATFORMS: Record<string, Platform> = {linux, darwin: macos}

/** Asked each time, so that a test can play another system by changing `process.platform`. */
export function platform(): Platform {
  return (
    PLATFORMS[process.platform] ?? {
      ...linux,
      name: process.platform,
      serviceManager: undefined,
      diskFlush: {command: () => ['sync']},
    }
  )
}
