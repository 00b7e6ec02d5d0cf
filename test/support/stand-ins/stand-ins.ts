import {join} from 'node:path'
import {fileURLToPath} from 'node:url'

const FOLDER = fileURLToPath(new URL('.', import.meta.url))

/**
 * A scratch home does not hide the account's own crontab, login shell and preferences. This folder is on every test's
 * PATH, and its programs say that there are none, and refuse to change any.
 */
export const BLANK_ACCOUNT = join(FOLDER, 'blank-account')

/** Puts shell scripts, by name, ahead of all other programs for the world's machines from now on. */
export function standIn(world, scripts) {
  for (const [name, script] of Object.entries(scripts))
    world.write({[`stand-ins/${name}`]: {content: `#!/bin/sh\n${script}\n`, mode: 0o755}})
  world.env.PATH = `${world.path('stand-ins')}:${world.env.PATH ?? process.env.PATH}`
  return world
}

/** A working `defaults` and `launchctl`, with each machine's own state. */
export function withMacPrograms(world) {
  const launcher = (name) => `NODE_OPTIONS= exec '${process.execPath}' '${join(FOLDER, name)}' "$@"`
  return standIn(world, {defaults: launcher('defaults.mjs'), launchctl: launcher('launchctl.mjs')})
}
