// Runs before each test file. Code that a test calls in its own process must not see the real home either, nor what an
// earlier file in that process left behind.
import {mkdtempSync} from 'node:fs'
import {createRequire} from 'node:module'
import {tmpdir} from 'node:os'
import {join} from 'node:path'
import {afterAll, afterEach, expect, vi} from 'vitest'
import {removeTree} from '../../src/system/disk.js'
import {replaceEnvironment} from './environment.js'
import {BLANK_ACCOUNT} from './stand-ins/stand-ins.js'

if (process.env.TEST_AS_DARWIN || process.platform === 'darwin') createRequire(import.meta.url)('./mac/darwin.cjs')

const home = mkdtempSync(join(tmpdir(), 'refresh-home-'))
process.env.HOME = home
if (!process.env.PATH.startsWith(BLANK_ACCOUNT)) process.env.PATH = `${BLANK_ACCOUNT}:${process.env.PATH}`
for (const name of Object.keys(process.env)) {
  if (/^(XDG_|COMPUTER_REFRESH_|B2_|RCLONE_|GIT_)/.test(name)) delete process.env[name]
}
const atStart = {...process.env}

// The library must give its caller no warning of Node's either.
const warnings = []
const onWarning = (warning) => warnings.push(warning.stack)
process.on('warning', onWarning)
afterEach(() => expect(warnings.splice(0), 'warnings from Node').toEqual([]))

afterAll(() => {
  process.off('warning', onWarning)
  vi.useRealTimers()
  vi.restoreAllMocks()
  vi.unstubAllEnvs()
  replaceEnvironment(atStart)
  removeTree(home)
})
