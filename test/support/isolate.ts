// Code that a test calls in its own process must not see the real home either.
import {mkdtempSync} from 'node:fs'
import {tmpdir} from 'node:os'
import {join} from 'node:path'
import {afterAll} from 'vitest'
import {removeTree} from '../../src/system/disk.js'

const home = mkdtempSync(join(tmpdir(), 'refresh-home-'))
process.env.HOME = home
for (const name of Object.keys(process.env)) {
  if (/^(XDG_|COMPUTER_REFRESH_|B2_|RCLONE_|GIT_)/.test(name)) delete process.env[name]
}
afterAll(() => removeTree(home))
