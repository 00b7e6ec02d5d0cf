// Looks at zips with programs that share no code with ours.
import fs from 'node:fs'
import {exec} from './needs.js'

export const ZIP_PROGRAMS = ['unzip', 'python3']

/** Runs Python with `zip` open in this mode. */
export function withPython(path, mode, code) {
  return exec('python3', [
    '-c',
    `import json, sys, zipfile\nwith zipfile.ZipFile(sys.argv[1], '${mode}') as zip:\n  ${code}`,
    path,
  ])
}

/** Fails unless both unzip and Python find every member whole. Gives their names. */
export function checkedNames(path) {
  exec('unzip', ['-tq', path])
  return JSON.parse(withPython(path, 'r', 'assert zip.testzip() is None; print(json.dumps(zip.namelist()))'))
}

/** Flips a bit of a text that is too short to have been compressed. */
export function damage(path, text) {
  const bytes = fs.readFileSync(path)
  const at = bytes.indexOf(text)
  if (at < 0) throw new Error(`${path} does not hold ${text}`)
  bytes[at] ^= 1
  fs.writeFileSync(path, bytes)
}
