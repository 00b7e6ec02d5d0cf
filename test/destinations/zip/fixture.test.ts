// test/fixtures/zip-v1 is frozen: every later release must restore it.

import fs from 'node:fs'
import {join} from 'node:path'
import {expect, test} from 'vitest'
import {needsAnyNames} from '../../support/needs.js'
import {makeWorld, projectRoot} from '../../support/world.js'

test('a zip of the first format restores on another machine', async (context) => {
  needsAnyNames(context)
  const world = makeWorld()
  fs.copyFileSync(join(projectRoot, 'test/fixtures/zip-v1/backup.zip'), world.path('backup.zip'))
  const fresh = world.machine('new')
  await fresh.ok(['restore', 'backup.zip', '--yes'])
  const mtime = 1_700_000_000
  const file = (content, mode = 0o644) => ({content, mode, mtime})
  const expected = world.machine('expected').write({
    '.zshrc': file('export EDITOR=vi\n'),
    '.ssh/': {mode: 0o700, mtime},
    '.ssh/config': file('Host example\n', 0o600),
    'Notes/': {mode: 0o755, mtime},
    'Notes/empty/': {mode: 0o755, mtime},
    'Notes/todo.txt': file('second\n'),
    'Notes/large.txt': file('a line that repeats\n'.repeat(300_000)),
    'Notes/caf\udce9': file('latin-1\n'),
    'Notes/a\\b': file('backslash\n'),
    'Notes/é.sh': file('#!/bin/sh\n', 0o755),
    'Notes/rc': {link: fresh.path('.zshrc')},
  })
  expect(fresh.tree()).toEqual(expected.tree())
})
