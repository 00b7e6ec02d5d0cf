import {spawn} from 'node:child_process'
import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join} from 'node:path'
import {fileURLToPath} from 'node:url'
import {expect, onTestFinished} from 'vitest'
import {stringify} from 'yaml'
import {backup} from '../../src/index.js'
import {lstatIfPresent, removeTree} from '../../src/system/disk.js'
import {osPath} from '../../src/system/names.js'
import {findProgram} from '../../src/system/programs.js'
import {replaceEnvironment} from './environment.js'
import {isRoot} from './needs.js'
import {NodeWarnings} from './node-warnings.js'
import {describeTree, writeTree} from './tree.js'

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url))
export const binPath = join(projectRoot, 'bin/run')
/** For NODE_OPTIONS: see mac.ts. */
export const AS_DARWIN = `--require ${JSON.stringify(join(projectRoot, 'test/support/mac/darwin.cjs'))}`

/** Root ignores permissions, which would let tests of them pass falsely. */
const obeyPermissions =
  isRoot && findProgram('setpriv') ? [findProgram('setpriv'), '--bounding-set=-dac_override,-dac_read_search'] : []

/** A folder in a test's scratch space. */
class Place {
  constructor(readonly root: string) {
    fs.mkdirSync(root, {recursive: true})
  }

  path(...parts) {
    return join(this.root, ...parts)
  }

  /** See `writeTree`. */
  write(tree) {
    writeTree(this.root, tree)
    return this
  }

  read(name) {
    return fs.readFileSync(osPath(this.path(name)), 'utf8')
  }

  has(name) {
    return lstatIfPresent(this.path(name)) !== undefined
  }

  /** See `describeTree`. */
  tree(name = '', options = {}) {
    return describeTree(this.path(name), options)
  }
}

/** A home directory with local state of its own, beside it. Commands run in the world's root, where refresh.yml is. */
class Machine extends Place {
  readonly env
  readonly state: string

  constructor(
    readonly world: World,
    name: string,
  ) {
    super(world.path(name))
    this.state = world.path(`${name}.state/computer-refresh`)
    this.env = {
      PATH: process.env.PATH,
      HOME: this.root,
      XDG_STATE_HOME: world.path(`${name}.state`),
      GIT_CONFIG_NOSYSTEM: '1',
      ...world.env,
    }
  }

  /** Starts the real CLI. `wrapper` is a command to run it under, `bin` picks another build, `allPowers` keeps root's. */
  start(args, {env = {}, cwd = this.world.root, input = '', wrapper = [], bin = binPath, allPowers = false} = {}) {
    const [program, ...rest] = [
      ...(allPowers ? [] : obeyPermissions),
      ...wrapper,
      process.execPath,
      this.world.warnings.flag,
      bin,
      ...args,
    ]
    const child = spawn(program, rest, {cwd, env: {...this.env, ...env}})
    const out = []
    const err = []
    child.stdout.on('data', (chunk) => out.push(chunk))
    child.stderr.on('data', (chunk) => err.push(chunk))
    child.stdin.on('error', () => {}).end(input)
    this.world.cleanUps.push(() => child.kill('SIGKILL'))
    const done = new Promise((resolve, reject) => {
      child.on('error', reject).on('close', (code, signal) => {
        const bytes = Buffer.concat(out)
        const stdout = bytes.toString()
        const stderr = Buffer.concat(err).toString()
        this.world.warnings.lookIn(stderr)
        resolve({code, signal, bytes, stdout, stderr, output: stdout + stderr, json: () => JSON.parse(stdout)})
      })
    })
    return {child, done, stderr: () => Buffer.concat(err).toString()}
  }

  /** Gives `{code, stdout, stderr, output, bytes, json()}`. */
  run(args, options = {}) {
    return this.start(args, options).done
  }

  /** As `run`, and fails the test, showing the output, unless the exit code is `code`. */
  async exits(code, args, options = {}) {
    const result = await this.run(args, options)
    if (result.code !== code)
      throw new Error(`${args.join(' ')} exited ${result.code ?? result.signal}, not ${code}:\n${result.output}`)
    return result
  }

  ok(args, options = {}) {
    return this.exits(0, args, options)
  }

  /** Runs code in this process with the machine's environment. Root then ignores permissions. One at a time. */
  async within(work) {
    const before = {...process.env}
    replaceEnvironment(this.env)
    try {
      return await work()
    } finally {
      replaceEnvironment(before)
    }
  }

  /** Set-up: a first backup to start from. It goes through the library, at a tenth of the CLI's cost. */
  async hasBackedUp() {
    const result = await this.within(() => backup(this.world.path('refresh.yml')))
    expect(result.exitCode, JSON.stringify(result)).toBe(0)
  }
}

class World extends Place {
  /** Added to the environment of machines made from now on. */
  readonly env = process.platform === 'darwin' ? {NODE_OPTIONS: AS_DARWIN} : {}
  /** Run last first, before the folder is removed. */
  readonly cleanUps = []
  readonly warnings = new NodeWarnings(`${this.root}.warnings`)

  machine(name) {
    return new Machine(this, name)
  }

  /** Writes refresh.yml from text or a value. */
  config(config) {
    return this.write({'refresh.yml': typeof config === 'string' ? config : stringify(config)})
  }
}

/** Scratch space for the running test, removed when it ends. Not for concurrent tests. */
export function makeWorld() {
  const world = new World(fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'refresh-'))))
  onTestFinished(async () => {
    for (const cleanUp of world.cleanUps.reverse()) await cleanUp()
    removeTree(world.root)
    world.warnings.expectNone()
  })
  return world
}

/** Polls until something has happened. The test's own timeout bounds it. */
export async function until(happened) {
  while (!(await happened())) await new Promise((resolve) => setTimeout(resolve, 5))
}
