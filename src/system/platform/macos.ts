import fs from 'node:fs'
import type {Platform} from './interface.js'

export const macos: Platform = {
  name: 'darwin',
  serviceManager: 'launchd',
  // The event stream starts again for every watch that is added.
  mostWatchedFolders: 1000,
  flushArguments: () => [],
  attributePrefix: 'user.',
  // The numbers are given out at start-up, and the system's own volume is APFS or HFS+.
  keepsFolderTimes: (type) => type === fs.statfsSync('/').type,
  // Composed, whatever the disk holds.
  nameInGit: (name) => name.normalize(),
  startOfProcess: () => undefined,
  keychain: 'The keychain',
  libraryFolder: 'Library',
  privacy: {
    errorCode: 'EPERM',
    system: 'macOS',
    folders: 'Desktop, Documents, Downloads and much of Library',
    settings: 'System Settings > Privacy & Security > Full Disk Access',
  },
}
