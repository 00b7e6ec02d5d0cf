import fs from 'node:fs'
import fc from 'fast-check'
import {expect} from 'vitest'
import {twoLaptops} from './laptops.js'
import {projectRoot} from './world.js'

/** Has the CLI send itself a signal just before its nth call that changes the disk. */
export function signalAt(call, signal = 'SIGKILL') {
  return {
    env: {NODE_OPTIONS: `--require "${projectRoot}test/support/signal-at-call.cjs"`, SIGNAL_AT: `${signal} ${call}`},
  }
}

const NAMES = ['a', 'b', 'c', 'A']
const edit = fc.record({
  path: fc.array(fc.constantFrom(...NAMES), {minLength: 1, maxLength: 3}).map((names) => `data/${names.join('/')}`),
  kind: fc.constantFrom('file', 'file', 'file', 'large', 'link', 'gone'),
})

function applyEdits(machine, seed) {
  for (const [index, {path, kind}] of fc.sample(edit, {seed, numRuns: 8}).entries()) {
    const parts = path.split('/')
    for (let depth = 2; depth < parts.length; depth++) {
      const folder = parts.slice(0, depth).join('/')
      if (machine.has(folder) && !fs.lstatSync(machine.path(folder)).isDirectory()) machine.write({[folder]: null})
    }
    const content = `${seed}/${index} `
    const value = {
      file: content,
      large: content.repeat(index === 0 ? 600_000 : 1000),
      link: {link: 'nowhere'},
      gone: null,
    }[kind]
    machine.write({[path]: null}).write({[path]: value})
  }
}

const isLitter = (path) => /\.tmp$|incoming-|manifest\.next|locks|probe|displaced/.test(path)

/** Kills a backup `kills` times in a row, with edits between, then a restore; all must come out whole. */
export async function survivesKills(seed, kills) {
  const {world, old, next} = twoLaptops()
  const calls = fc.sample(fc.noBias(fc.integer({min: 1, max: 75})), {seed, numRuns: kills + 1})
  old.write({'data/constant': 'so that the source is never empty'})
  applyEdits(old, seed)
  await old.hasBackedUp()
  const versions = [old.tree()]
  let killed = 0
  for (const [round, call] of calls.slice(0, kills).entries()) {
    applyEdits(old, seed * 100 + round + 1)
    versions.push(old.tree())
    if ((await old.run(['backup'], signalAt(call))).signal) killed++
    const reader = world.machine(`reader-${round}`)
    await reader.ok(['restore'])
    expect(versions).toContainEqual(reader.tree())
  }
  await old.ok(['backup'])
  expect(Object.keys(world.tree('bk')).filter(isLitter)).toEqual([])

  applyEdits(next, seed + 1_000_000)
  const before = next.tree()
  if ((await next.run(['restore'], signalAt(calls[kills]))).signal) killed++
  const whole = [before, old.tree()].flatMap((tree) => Object.entries(tree)).map(String)
  const files = Object.entries<string>(next.tree()).filter(
    ([path, about]) => about.startsWith('file') && !isLitter(path),
  )
  const content = (line) => line.replace(/,file \d+ -?\d+/, '')
  for (const file of files) expect(whole.map(content)).toContain(content(String(file)))
  expect((await next.run(['undo'])).output).toMatch(/^Undid|no restore to undo/m)
  expect(next.tree()).toEqual(before)
  return killed
}
