// A played Mac. `playMac` needs only Node. The disks need Linux, root and a C compiler, and so belong in long tests.
import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join, relative} from 'node:path'
import {removeTree} from '../../src/system/disk.js'
import {mountOrSkip, unmountLater} from './mounts.js'
import {needsPrograms, needsRoot} from './needs.js'
import {makeWorld, projectRoot} from './world.js'

const FOLDER = join(projectRoot, 'test/support/mac')
/** As in mac/disk.c. */
const GROUPS = {protected: 7001, cloudOnly: 7002}

/** Gives the darwin side of the system interface to one machine's commands, or to a world's machines from now on. */
export function playMac(place) {
  const preload = `--require ${JSON.stringify(join(FOLDER, 'darwin.cjs'))}`
  place.env.NODE_OPTIONS = [place.env.NODE_OPTIONS, preload].filter(Boolean).join(' ')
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

/** A world of Macs, whose homes are on `disk`. `drive` is the path of an exFAT drive that they share. */
export function macWorld(context) {
  const world = playMac(makeWorld())
  const disk = mountMacDisk(context, 'apfs', world, world.root)
  const drive = world.path('Volumes/Stick')
  mountMacDisk(context, 'exfat', world, drive)
  return {world, disk, drive}
}
