import {join} from 'node:path'
import {fileURLToPath} from 'node:url'

/** Set by the build: the URL of the bundle that this code is in, which lies directly in dist/. */
declare const BUNDLE_URL: string | undefined

export const packageRoot: string = fileURLToPath(
  typeof BUNDLE_URL === 'string' ? new URL('..', BUNDLE_URL) : new URL('../..', import.meta.url),
)

/** What a service or `watch` starts to run this program again. */
export const OWN_PROGRAM = join(packageRoot, 'bin/run')
