// What release 1.0 stored. Every later release must open it, so these fixtures are never regenerated.

import fs from 'node:fs'
import {expect, test} from 'vitest'
import {needsAnyNames} from '../support/needs.js'
import {makeWorld, projectRoot} from '../support/world.js'

const fixture = (path) => `${projectRoot}test/fixtures/${path}`

test('a version 1 mirror restores whole', async (context) => {
  needsAnyNames(context)
  const world = makeWorld()
  const [next, expected] = [world.machine('next'), world.machine('expected')]
  const mtime = 1_700_000_000.5
  const file = (content, mode = 0o644) => ({content, mode, mtime})
  expected.write({
    'Notes/': {mode: 0o755, mtime},
    'Notes/empty/': {mode: 0o755, mtime},
    'Notes/sub/': {mode: 0o755, mtime},
    'Notes/sub/run': file('#!/bin/sh\n', 0o755),
    'Notes/a.md': file('first\n'),
    'Notes/Case': file('upper\n'),
    'Notes/case': file('lower\n'),
    'Notes/caf\udce9': file('latin\n'),
    'Notes/relative': {link: 'a.md'},
    'Notes/absolute': {link: next.path('.zshrc')},
    '.zshrc': file('export PATH=/home/sam/bin:$PATH\n'),
    '.ssh/config': file('Host *\n', 0o600),
    'src/app/.env': file('A=1\n'),
  })
  await next.ok(['verify', fixture('mirror-v1/refresh.yml')])
  await next.ok(['restore', fixture('mirror-v1/backup'), '--yes', '--app-config'])
  const {'.ssh': ssh, src: _src, 'src/app': _app, ...exact} = next.tree()
  expect(expected.tree()).toEqual({
    ...exact,
    '.ssh': expect.anything(),
    src: expect.anything(),
    'src/app': expect.anything(),
  })
  expect(ssh).toMatch(/^folder 700/)
})

test('a version 1 undo journal is taken back', async () => {
  const machine = makeWorld().machine('next')
  machine.write({'.zshrc': 'export PATH=/home/sam/bin:$PATH\n', '.ssh/config': 'Host *\n'})
  fs.cpSync(fixture('undo-v1'), `${machine.state}/undo`, {recursive: true})
  const journal = `${machine.state}/undo/${fs.readdirSync(fixture('undo-v1'))[0]}/journal.jsonl`
  fs.writeFileSync(journal, fs.readFileSync(journal, 'utf8').replaceAll('/home/samuel', machine.root))
  await machine.ok(['undo'])
  expect([Object.keys(machine.tree()), machine.read('.zshrc')]).toEqual([['.zshrc'], 'mine\n'])
})
