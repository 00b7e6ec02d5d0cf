import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {exec, lacks, needsPrograms, needsRoot} from './needs.js'

export function mountOrSkip(context, program, args) {
  const {status, stderr} = spawnSync(program, args, {encoding: 'utf8'})
  if (status !== 0) lacks(context, `cannot mount here, as ${program} failed: ${stderr.trim()}`)
}

export function unmountLater(world, path) {
  const unmount = () => spawnSync('umount', [path])
  world.cleanUps.push(unmount)
  return unmount
}

/** A real disk of this size at `path`. Gives a function that unmounts it. */
export function mountSmallDisk(context, world, path, size) {
  needsRoot(context)
  needsPrograms(context, 'mount', 'umount')
  fs.mkdirSync(path, {recursive: true})
  mountOrSkip(context, 'mount', ['-t', 'tmpfs', '-o', `size=${size}`, 'tmpfs', path])
  return unmountLater(world, path)
}

export function mountExfat(context, world, path) {
  needsRoot(context)
  needsPrograms(context, 'mkfs.exfat', 'mount.exfat-fuse', 'losetup', 'umount')
  const image = world.write({'exfat.img': ''}).path('exfat.img')
  fs.truncateSync(image, 32 << 20)
  exec('mkfs.exfat', [image])
  mountOrSkip(context, 'losetup', ['--find'])
  const device = exec('losetup', ['--find', '--show', image]).trim()
  world.cleanUps.push(() => spawnSync('losetup', ['--detach', device]))
  fs.mkdirSync(path, {recursive: true})
  mountOrSkip(context, 'mount.exfat-fuse', [device, path])
  unmountLater(world, path)
}

/** For `run`: every disk reports no size, as some do, so a command finds out that one is full only by writing. */
export function withDiskSizesHidden(world) {
  const script = `const fs = require('node:fs'), {statfsSync} = fs
fs.statfsSync = (path) => ({...statfsSync(path), blocks: 0, bfree: 0, bavail: 0})`
  return {env: {NODE_OPTIONS: `--require ${world.write({'no-sizes.cjs': script}).path('no-sizes.cjs')}`}}
}
