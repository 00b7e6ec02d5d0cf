import fs from 'node:fs'
import {expect, test} from 'vitest'
import {playMac} from '../../support/mac.js'
import {typeCommands} from '../../support/programs.js'
import {twoAccounts} from '../../support/settings.js'
import {standIn, withMacPrograms} from '../../support/stand-ins/stand-ins.js'
import {makeWorld} from '../../support/world.js'

const twoMacs = (settings) => twoAccounts(settings, withMacPrograms(playMac(makeWorld())))

test('a backup has each domain of choices, and nothing that changes by itself', async () => {
  const {world, old} = twoMacs(['defaults'])
  typeCommands(
    old,
    `defaults write -g KeyRepeat -int 2
    defaults write com.apple.dock autohide -bool true
    defaults write com.apple.identityservicesd Token abc
    defaults write 'My App' 'NSWindow Frame Main' '0 0 800 600'
    defaults write 'My App' theme dark`,
  )
  await old.ok(['backup'])
  const saved = ['My App.plist', 'NSGlobalDomain.plist', 'com.apple.dock.plist']
  expect(fs.readdirSync(world.path('backup/settings/defaults')).sort()).toEqual(saved)
  expect(world.read('backup/settings/defaults/NSGlobalDomain.plist')).toContain('<integer>2</integer>')

  typeCommands(old, "defaults write 'My App' 'NSWindow Frame Main' '9 9 800 600'")
  await old.ok(['status'])

  const script = `case $2 in com.apple.dock) echo 'cfprefsd is away' >&2; exit 1 ;; 'My App') exit ;; esac`
  standIn(world, {defaults: `${script}\n${world.read('stand-ins/defaults')}`})
  expect((await old.exits(3, ['backup'])).stderr).toMatch(/com.apple.dock.plist.*cfprefsd is away/s)
  expect(fs.readdirSync(world.path('backup/settings/defaults')).sort()).toEqual(saved)
})
