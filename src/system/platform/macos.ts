import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {basename, dirname, join} from 'node:path'
import type {Platform} from './interface.js'

/**
 * `sync` does not wait here, and Node cannot call sync_volume_np(3), which does. The flags are SYNC_VOLUME_FULLSYNC and
 * SYNC_VOLUME_WAIT.
 */
const FLUSH_VOLUME = `function run(argv) {
  ObjC.import('Foundation')
  ObjC.bindFunction('sync_volume_np', ['int', ['char *', 'int']])
  if ($.sync_volume_np(argv[0], 1 | 2) !== 0) throw new Error('not flushed')
}`

/** Every Mac has these beside xcode-select. Until the developer tools are installed, each only opens a dialog. */
const DEVELOPER_TOOLS = ['git', 'python3', 'pip3', 'make', 'cc', 'clang', 'gcc', 'swift']
/** By the path of xcode-select, which opens no dialog and is asked once. */
const developerFolders = new Map<string, string | undefined>()

function isStub(program: string): boolean {
  const selector = join(dirname(program), 'xcode-select')
  if (!DEVELOPER_TOOLS.includes(basename(program)) || !fs.existsSync(selector)) return false
  if (!developerFolders.has(selector)) {
    const {status, stdout} = spawnSync(selector, ['-p'], {encoding: 'utf8'})
    developerFolders.set(selector, status === 0 ? stdout.trim() : undefined)
  }
  const folder = developerFolders.get(selector)
  // An upgrade of the system can take the tools away and leave them selected.
  return folder === undefined || !fs.existsSync(join(folder, 'usr/bin/git'))
}

export const macos: Platform = {
  name: 'darwin',
  family: 'macOS',
  usualShell: /^\/bin\/zsh$/,
  loginShellCommand: (user) => ['dscl', '/Search', '-read', `/Users/${user}`, 'UserShell'],
  runsMacApplications: true,
  impossibleManagers: ['apt', 'dnf', 'pacman', 'flatpak', 'snap'],
  serviceManager: 'launchd',
  // The event stream starts again for every watch that is added.
  mostWatchedFolders: 1000,
  attributePrefix: 'user.',
  // The numbers are given out at start-up, and the system's own volume is APFS or HFS+.
  keepsFolderTimes: (type) => type === fs.statfsSync('/').type,
  diskFlush: {command: (path) => ['osascript', '-l', 'JavaScript', '-e', FLUSH_VOLUME, path], mayBeRefused: true},
  // Composed, whatever the disk holds.
  nameInGit: (name) => name.normalize(),
  startOfProcess: () => undefined,
  keychain: 'The keychain',
  libraryFolder: 'Library',
  foldsNames: true,
  usesAppleDouble: true,
  hasCloudOnlyFiles: true,
  isStub,
  gitAdvice:
    "Install Apple's command line tools, which hold git, then run this again. To install them: xcode-select --install",
  privacy: {
    system: 'macOS',
    folders: 'Desktop, Documents, Downloads and much of Library',
    permission: 'Full Disk Access',
    settings: 'System Settings > Privacy & Security > Full Disk Access',
  },
}
