import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join} from 'node:path'
import {probeNames} from '../../src/system/drives.js'
import {findProgram} from '../../src/system/programs.js'

export const isRoot = process.getuid?.() === 0

/** Skips the test, with the reason. CI on Linux has all that any test needs, so there it is a failure. */
export function lacks(context, reason) {
  if (process.env.CI && process.platform === 'linux') throw new Error(`CI may not skip this test: ${reason}`)
  context.skip(reason)
}

function probeScratchDisk() {
  const folder = fs.mkdtempSync(join(tmpdir(), 'refresh-names-'))
  const names = probeNames(folder)
  fs.rmdirSync(folder)
  return names
}

/** How the disk of the scratch folders treats names. APFS folds them, and refuses those that are not UTF-8. */
export const scratchDisk = probeScratchDisk()

/** For a test that is about more than the name: `caf\xe9` where the disk can hold it, or else a valid name like it. */
export const STRAY_NAME = scratchDisk.refusesNonUtf8 ? 'caf\u00e9' : 'caf\udce9'

/** For a test that cannot do without names that are not UTF-8, or that differ only by case or Unicode form. */
export function needsAnyNames(context) {
  if (scratchDisk.refusesNonUtf8 || scratchDisk.foldsCase || scratchDisk.foldsUnicode)
    lacks(context, 'needs a disk that takes any name, and keeps like names apart')
}

/** For a test of /proc, GNU options and the like. */
export function needsLinux(context) {
  if (process.platform !== 'linux') context.skip('needs Linux')
}

export function needsPrograms(context, ...programs) {
  const missing = programs.filter((program) => !findProgram(program)).join(', ')
  if (missing) lacks(context, `needs ${missing}`)
}

export function needsRoot(context) {
  needsLinux(context)
  if (!isRoot) context.skip('needs root, to mount a file system')
}

/** Runs a program that must succeed, and gives its output. */
export function exec(program, args, options = {}) {
  const result = spawnSync(program, args, {encoding: 'utf8', maxBuffer: 1 << 28, ...options})
  if (result.status !== 0)
    throw new Error(`${program} ${args.join(' ')}: ${result.error ?? result.stderr + result.stdout}`)
  return result.stdout
}

/** For tests of what cannot be read or written: root obeys permissions only under setpriv. */
export function needsPermissions(context) {
  if (isRoot) needsPrograms(context, 'setpriv')
}
