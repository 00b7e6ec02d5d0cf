import fs from 'node:fs'
import type {Platform} from './interface.js'

function startOfProcess(pid: number): string | undefined {
  try {
    const stat = fs.readFileSync(`/proc/${pid}/stat`, 'utf8')
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()
    return fields[0] === 'Z' ? 'ended' : `${boot}/${fields[19]}`
  } catch {
    return undefined
  }
}

/** ext4, XFS, Btrfs, F2FS, ZFS, bcachefs, tmpfs and overlayfs. */
const NATIVE = [0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x2fc12fc1, 0xca451a4e, 0x01021994, 0x794c7630]

export const linux: Platform = {
  name: 'linux',
  family: 'Linux',
  usualShell: /^(\/usr)?\/bin\/(ba)?sh$/,
  serviceManager: 'systemd',
  // Each watch costs memory.
  mostWatchedFolders: 15_000,
  diskFlush: {command: (path) => ['sync', '-f', path]},
  volumeIdCommand: (mountPoint) => ['findmnt', '--noheadings', '--output', 'UUID', '--mountpoint', mountPoint],
  attributePrefix: '',
  descriptorFolder: '/proc/self/fd',
  copyAttributesCommand: (folder) => ['xargs', '-0', 'cp', '-P', '--attributes-only', '--preserve=xattr', '-t', folder],
  keepsFolderTimes: (type) => NATIVE.includes(type),
  nameInGit: (name) => name,
  startOfProcess,
  gitAdvice: 'Install git, then run this again.',
  keychain: "The desktop's keyring, where programs keep passwords,",
}
