import {expect, test} from 'vitest'
import {setUp} from '../support/audit.js'
import {DATA, twoLaptops} from '../support/laptops.js'
import {needsPrograms} from '../support/needs.js'
import {onTerminal} from '../support/terminal.js'

test('a terminal gets a task list, and one question before files are replaced', async (context) => {
  needsPrograms(context, 'tmux')
  const {world, old, next} = twoLaptops()
  old.write({'data/a': 'old', 'data/b': 'old', 'data/new': 'new'})
  next.write({'data/a': 'mine', 'data/b': 'mine'})
  expect(await onTerminal(world, old, ['backup']).shows(/exit \d/)).toMatch(
    /^. main\n {2}. mappings\n {4}. ~\/data → data {2}copied 3 files, 9 B\nmain: backed up/,
  )

  for (const [answer, content] of [
    ['n', 'mine'],
    ['y', 'old'],
  ]) {
    const terminal = onTerminal(world, next, ['restore'])
    expect(await terminal.shows(/Y\/n|exit/)).toMatch(
      /2 files here differ from the backup:\n {2}~\/data\/a\n {2}~\/data\/b/,
    )
    terminal.type(answer, 'Enter')
    expect(await terminal.shows(/exit \d/)).toContain('exit 0')
    expect([next.read('data/a'), next.read('data/new')]).toEqual([content, 'new'])
  }
  expect(await onTerminal(world, old, ['backup', '--zip', '-']).shows(/exit \d/)).toMatch(/is a terminal[\s\S]*exit 2/)
})

test('a task that failed gets no tick, nor do those above it, and its file is not counted', async (context) => {
  needsPrograms(context, 'tmux')
  const {world, old, next} = twoLaptops({mappings: [DATA, {from: '~/fine', to: 'fine'}]})
  await old.write({'data/a': 'a', 'data/b': 'bbb', 'fine/c': 'c'}).hasBackedUp()
  world.write({'bk/data/b': 'BAD'})
  expect((await next.exits(3, ['restore', '--to', 'out'])).stderr).toContain('data: restored 1 file, 1 B; 1 failed')
  expect(await onTerminal(world, next, ['restore']).shows(/exit \d/)).toMatch(
    /^✖ main\n {2}✖ mappings\n {4}✖ ~\/data → data {2}restored 1 file, 1 B; 1 failed\n {4}✔ ~\/fine/,
  )
  old.write({data: null})
  expect(await onTerminal(world, old, ['backup']).shows(/exit \d/)).toMatch(
    /^✖ main\n {2}✖ mappings\n {4}✖ ~\/data.*\n {4}✔ ~\/fine/,
  )
})

test('colours that are both forced and turned off are off, with no warning from Node', async () => {
  const {stdout, stderr} = await twoLaptops().old.ok(['--help'], {env: {FORCE_COLOR: '1', NO_COLOR: '1'}})
  expect([stdout.includes('\x1b'), stderr]).toEqual([false, ''])
})

test('the task list gives way to a passphrase prompt, and comes back', async (context) => {
  needsPrograms(context, 'tmux')
  const {world, old} = twoLaptops({destination: {type: 'folder', path: './vault', encrypt: true}})
  old.write(Object.fromEntries(Array.from({length: 1500}, (_, index) => [`data/${index}`, `${index}`])))
  const terminal = onTerminal(world, old, ['backup'])
  for (const asked of [/Choose a passphrase/, /Type it again/]) {
    await terminal.shows(asked)
    terminal.type('a long enough passphrase', 'Enter')
  }
  const screen = await terminal.shows(/exit \d/)
  expect(screen).toMatch(/copied 1,500 files[\s\S]*exit 0/)
  expect(screen.match(/~\/data → data/g)).toHaveLength(1)
})

test('audit --review saves, lets go or leaves each thing, backs up and checks again', async (context) => {
  needsPrograms(context, 'tmux')
  const {world, machine} = setUp()
  machine.write({'big/a': 'the largest', 'middle/a': 'middle', 'small/a': 's'})
  expect((await machine.exits(2, ['audit', '--review'])).stderr).toContain('no terminal')
  const first = onTerminal(world, machine, ['audit', '--review'])
  await first.shows(/> \[save\] +~\/big\n {2}\[save\] +~\/middle/)
  first.type('s', 'g', 'l')
  await first.shows(/1 to save, 1 to let go, 1 for later/)
  first.type('Enter')
  expect(await first.shows(/exit \d/)).toMatch(/uncovered ~\/small[\s\S]*let go +1 file[\s\S]*exit 3/)
  expect(machine.read('Dropbox/backup/home/big/a')).toBe('the largest')

  const second = onTerminal(world, machine, ['audit', '--review'])
  await second.shows(/\[save\] +~\/small/)
  second.type('G', 'Enter')
  expect(await second.shows(/exit \d/)).toMatch(/let go +2 files[\s\S]*Safe to wipe[\s\S]*exit 0/)
})
