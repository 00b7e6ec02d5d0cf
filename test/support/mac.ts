// A played Mac. `playMac` needs only Node. The disks need Linux, root and a C compiler, and so belong in long tests.

import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join, relative} from 'node:path'
import {removeTree} from '../../src/system/disk.js'
import {mountOrSkip, unmountLater} from './mounts.js'
import {THROWAWAY_KEY} from './moving.js'
import {exec, needsPrograms, needsRoot} from './needs.js'
import {AS_DARWIN, makeWorld, projectRoot} from './world.js'

const FOLDER = join(projectRoot, 'test/support/mac')
/** As in mac/disk.c. */
const GROUPS = {protected: 7001, cloudOnly: 7002}

/** Gives the darwin side of the system interface to one machine's commands, or to a world's machines from now on. */
export function playMac(place) {
  place.env.NODE_OPTIONS = [place.env.NODE_OPTIONS, AS_DARWIN].filter(Boolean).join(' ')
  return place
}

/** Mounts an empty 'apfs' or 'exfat' disk at `path`. Gives ways to do to its files what only macOS can. */
function mountMacDisk(context, kind, world, path) {
  needsRoot(context)
  needsPrograms(context, 'cc', 'umount')
  const scratch = fs.mkdtempSync(join(tmpdir(), 'refresh-disk-'))
  world.cleanUps.push(() => removeTree(scratch))
  const [program, backing] = [join(scratch, 'disk'), join(scratch, 'backing')]
  mountOrSkip(context, join(FOLDER, 'build-disk.sh'), [program])
  for (const folder of [backing, path]) fs.mkdirSync(folder, {recursive: true})
  mountOrSkip(context, program, [kind, backing, path])
  unmountLater(world, path)
  const behind = (file) => join(backing, relative(path, file))
  const mark = (file, group) => fs.lchownSync(behind(file), -1, group)
  return {
    /** As privacy controls do: the folder can be seen, and whatever goes into it fails with EPERM. */
    protect: (folder) => mark(folder, GROUPS.protected),
    allow: (folder) => mark(folder, process.getgid()),
    /** The file keeps its size and takes no room, until it is read. */
    evict: (file) => mark(file, GROUPS.cloudOnly),
    isEvicted: (file) => fs.lstatSync(behind(file)).gid === GROUPS.cloudOnly,
  }
}

/** A world of played Macs, whose homes are on `disk`. `drive` is the path of an exFAT drive that they share. */
export function macWorld(context) {
  const world = playMac(makeWorld())
  const disk = mountMacDisk(context, 'apfs', world, world.root)
  const drive = world.path('Volumes/Stick')
  mountMacDisk(context, 'exfat', world, drive)
  return {world, disk, drive}
}

/** As `macWorld`, without `disk`. On a real Mac nothing is played, and the drive is a real exFAT image. */
export function macsWithDrive(context) {
  if (process.platform !== 'darwin') return {...macWorld(context), isPlayed: true}
  needsPrograms(context, 'hdiutil')
  const world = makeWorld().write({'Volumes/Stick/': {}})
  const [image, drive] = [world.path('stick.dmg'), world.path('Volumes/Stick')]
  exec('hdiutil', ['create', '-size', '200m', '-fs', 'ExFAT', '-volname', 'STICK', image])
  exec('hdiutil', ['attach', '-nobrowse', '-mountpoint', drive, image])
  world.cleanUps.push(() => exec('hdiutil', ['detach', '-force', drive]))
  return {world, drive, isPlayed: false}
}

/** Puts a vault's key on the drive, which spares stretching a passphrase. Gives the environment that names it. */
export function keyOn(drive) {
  fs.writeFileSync(join(drive, 'vault.key'), `${THROWAWAY_KEY}\n`)
  return {COMPUTER_REFRESH_KEY_FILE: join(drive, 'vault.key')}
}

/** What a Mac that has been lived in keeps in its Library. The folders in `PROTECTED` need Full Disk Access. */
export const MAC_LIBRARY = {
  'Library/Application Support/Code/User/settings.json': '{"editor.fontSize": 15}\n',
  'Library/Application Support/Notebook/notes.db': 'my notes',
  'Library/Caches/com.apple.Safari/Cache.db': 'cache',
  'Library/Containers/com.example.Sketch/Data/Documents/drawing': 'lines',
  'Library/Fonts/Mine.otf': 'glyphs',
  'Library/Keychains/login.keychain-db': 'the old keychain',
  'Library/Mail/V10/INBOX.mbox/1.emlx': 'a letter',
  'Library/Messages/chat.db': 'chats',
  'Library/Preferences/com.example.Sketch.plist': '<plist version="1.0"><dict/></plist>\n',
  'Library/Safari/Bookmarks.plist': 'bookmarks',
}
export const PROTECTED = ['Library/Mail', 'Library/Messages', 'Library/Safari']

/** The environment of a Mac without the developer tools. Its `git` only adds a line to the world's file `dialogs`. */
export function withGitStub(world) {
  const script = (body) => ({content: `#!/bin/sh\n${body}\n`, mode: 0o755})
  world.write({
    dialogs: '',
    asked: '',
    'stubs/git': script(
      `echo "$*" >> '${world.path('dialogs')}'; echo 'xcode-select: note: No developer tools were found' >&2; exit 1`,
    ),
    'stubs/xcode-select': script(`echo "$*" >> '${world.path('asked')}'; exit 2`),
  })
  return {env: {PATH: world.path('stubs')}}
}
