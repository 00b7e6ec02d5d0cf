import type {DestinationSpec, RcloneSpec} from '../config/types.js'
import {realPath} from '../system/disk.js'
import {childPath, withTilde} from '../system/paths.js'

/** The file or folder that a destination is on this machine, if it is one. */
export function localPathOf(spec: DestinationSpec): string | undefined {
  if (spec.type === 'rclone') return /^(?::local[^:]*:)?(\/.*?)\/*$/s.exec(spec.remote)?.[1]
  return 'path' in spec ? spec.path : undefined
}

/** How a destination is named to people. */
export function nameOf(spec: DestinationSpec): string {
  if (spec.type === 'b2') return childPath(`b2:${spec.bucket}`, spec.prefix)
  // An rclone connection string can hold credentials among its options.
  if (spec.type === 'rclone') return spec.remote.replace(/^(:?[^,:/]*),(?:"[^"]*"|'[^']*'|[^:"'])*:/, '$1:')
  return withTilde(spec.path)
}

export function nameOnRemote(spec: RcloneSpec, path: string): string {
  const name = nameOf(spec)
  return /[:/]$/.test(name) ? name + path : `${name}/${path}`
}

/** The same for every spelling of one destination: the key of what local state knows about it. */
export function identityOf(spec: DestinationSpec): string {
  if (spec.type === 'b2') return `${nameOf(spec)} ${spec.endpoint ?? ''}`
  return spec.type === 'rclone' ? `rclone:${spec.remote}` : realPath(spec.path)
}

export function isEncrypted(spec: DestinationSpec): boolean {
  return spec.type === 'b2' || ('encrypt' in spec && spec.encrypt)
}
