// Extended attributes, hard links and holes: making them, and telling whether they came back.
import fs from 'node:fs'
import {createRequire} from 'node:module'
import {exec, needsPrograms} from './needs.js'

const library = () => createRequire(import.meta.url)('@napi-rs/xattr')

/** Skips the test unless the optional library is installed, and the scratch disk has attributes. */
export function needsAttributes(context, world) {
  try {
    library().setAttributeSync(world.root, 'user.probe', '1')
    library().removeAttributeSync(world.root, 'user.probe')
  } catch (error) {
    if (process.env.CI) throw error
    context.skip('needs extended attributes')
  }
}

/** A value of null removes one. */
export function tag(path, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null) library().removeAttributeSync(path, name)
    else library().setAttributeSync(path, name, value)
  }
}

/** Without what the system itself puts on every file. */
export function tagsOf(path) {
  const names = library()
    .listAttributesSync(path)
    .filter((name) => !/^(security\.|com\.apple\.provenance)/.test(name))
  return Object.fromEntries(names.map((name) => [name, library().getAttributeSync(path, name).toString()]))
}

/** A file of `size` bytes that is all hole, but for `content` at each offset. */
export function writeSparse(path, size, offsets, content = Buffer.alloc(5000, 'data')) {
  const descriptor = fs.openSync(path, 'w')
  for (const offset of offsets) fs.writeSync(descriptor, content, 0, content.length, offset)
  fs.ftruncateSync(descriptor, size)
  fs.closeSync(descriptor)
}

export const bytesOnDisk = (path) => fs.lstatSync(path).blocks * 512

/** Which of these names in a folder are one file, as in `a=b c`. */
export function linksAmong(folder, ...names) {
  const groups = new Map()
  for (const name of names) {
    const {ino, dev} = fs.lstatSync(`${folder}/${name}`)
    groups.set(`${dev} ${ino}`, [...(groups.get(`${dev} ${ino}`) ?? []), name])
  }
  return [...groups.values()].map((group) => group.join('=')).join(' ')
}

/** What rsync would have to change to make `copy` the same as `original`. */
export function rsyncDifferences(context, original, copy, ...options) {
  needsPrograms(context, 'rsync')
  return exec('rsync', ['-aHXnic', '--delete', ...options, `${original}/`, `${copy}/`])
}

/** For `run`: the command cannot load the optional library, or gets what `wrap`, a function's text, makes of it. */
export function withLibrary(world, wrap = '() => { throw new Error("not installed") }') {
  const script = `const Module = require('node:module'), load = Module._load
Module._load = (name, ...rest) => name === '@napi-rs/xattr' ? (${wrap})(load(name, ...rest)) : load(name, ...rest)`
  const name = `library-${fs.readdirSync(world.root).length}.cjs`
  return {env: {NODE_OPTIONS: `--require ${world.write({[name]: script}).path(name)}`}}
}
