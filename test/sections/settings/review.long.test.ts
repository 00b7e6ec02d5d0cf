import {expect, test} from 'vitest'
import {parse} from 'yaml'
import {setUp} from '../../support/audit.js'
import {needsPrograms} from '../../support/needs.js'
import {twoAccounts} from '../../support/settings.js'
import {onTerminal} from '../../support/terminal.js'

test('audit --review saves one kind of settings and lets another go', async (context) => {
  needsPrograms(context, 'tmux')
  const {world} = setUp()
  const config = world.read('refresh.yml')
  const {old} = twoAccounts('auto', world)
  world.config(config).write({'old.crontab': '@daily report\n', 'old.shell': '/usr/bin/fish\n'})
  await old.ok(['backup'])
  const terminal = onTerminal(world, old, ['audit', '--review'])
  await terminal.shows(/> \[save\] +settings:crontab\n +\[save\] +settings:shell/)
  terminal.type('s', 'g', 'Enter')
  expect(await terminal.shows(/exit \d/)).toMatch(/Safe to wipe[\s\S]*exit 0/)
  expect(old.read('Dropbox/backup/settings/crontab.txt')).toBe('@daily report\n')
  expect(parse(world.read('refresh.yml')).main.settings).toEqual(['crontab'])
  expect(world.read('refresh.yml')).toContain('settings:shell')
})
