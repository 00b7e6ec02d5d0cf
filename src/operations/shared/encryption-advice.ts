import type {DestinationSpec} from '../../config/types.js'

/** What to write in the YAML file so that this destination is encrypted. */
export function encryptionAdvice(spec: DestinationSpec): string {
  if (spec.type === 'rclone') return 'set "encrypt: true" on its destination, with a new path'
  return 'give it "destination: {type: folder, path: NEW-FOLDER, encrypt: true}"'
}
