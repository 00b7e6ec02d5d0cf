// test/fixtures/vault-v1 is frozen: every later release must restore it. Its first snapshot has been through a prune.

import fs from 'node:fs'
import {join} from 'node:path'
import {expect, test} from 'vitest'
import {needsAnyNames} from '../../support/needs.js'
import {makeWorld, projectRoot} from '../../support/world.js'

test('the frozen vault restores, by its passphrase and by its key', async (context) => {
  needsAnyNames(context)
  const world = makeWorld()
  fs.cpSync(join(projectRoot, 'test/fixtures/vault-v1'), world.root, {recursive: true})
  const mtime = 1_700_000_000
  const file = (content, mode = 0o644) => ({content, mode, mtime})
  const expected = world.machine('expected').write({
    'data/.ssh/': {mode: 0o700, mtime},
    'data/.ssh/config': file('Host example\n', 0o600),
    'data/caf\udce9': file('latin\n'),
    'data/empty/': {mode: 0o755, mtime},
    'data/large': file(Buffer.alloc(4_500_000)),
    'data/link': {link: 'notes'},
    'data/notes': file('second\n'),
    'data/nothing': file(''),
  })
  const blank = world.machine('blank')
  await blank.ok(['restore'], {env: {COMPUTER_REFRESH_PASSPHRASE: 'frozen fixture'}})
  expect(blank.tree('data')).toEqual(expected.tree('data'))
  await blank.ok(['verify'])

  const other = world.machine('other')
  await other.ok(['restore', '--at', '7b498918fe832fb5'], {env: {COMPUTER_REFRESH_KEY_FILE: 'vault.key'}})
  expect(other.tree('data')).toEqual(expected.write({'data/notes': file('first\n')}).tree('data'))
})
