import fs from 'node:fs'
import {expect, test} from 'vitest'
import {playMac} from '../../support/mac.js'
import {typeCommands} from '../../support/programs.js'
import {INSTALL, RESTORE, twoAccounts} from '../../support/settings.js'
import {standIn, withMacPrograms} from '../../support/stand-ins/stand-ins.js'
import {makeWorld} from '../../support/world.js'

const LINUX = "Object.defineProperty(process, 'platform', {value: 'linux'})"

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

  old.write({'Library/Preferences/My App.plist': null, 'Library/Containers/My App/': {}})
  await old.ok(['status'])
  typeCommands(old, "defaults write 'My App' theme dark")
  old.write({'Library/Containers': null})

  const script = `case $2 in com.apple.dock) echo 'cfprefsd is away' >&2; exit 1 ;; 'My App') exit ;; esac`
  standIn(world, {defaults: `${script}\n${world.read('stand-ins/defaults')}`})
  expect((await old.exits(3, ['backup'])).stderr).toMatch(/com.apple.dock.plist.*cfprefsd is away/s)
  expect(fs.readdirSync(world.path('backup/settings/defaults')).sort()).toEqual(saved)
})

const exportOf = (machine, domain) => typeCommands(machine, `defaults export ${domain} -`)

test('--install imports what is lacking, leaves the rest, and undo takes it out again', async () => {
  const {old, fresh} = twoMacs(['defaults'])
  typeCommands(
    old,
    `defaults write com.apple.dock tilesize -float 48
    defaults write com.apple.dock 'a <key> & more' -bool true
    defaults write com.apple.screencapture location ~/Shots
    defaults write -g AKLastIDMSEnvironment -int 1`,
  )
  typeCommands(fresh, 'defaults write com.apple.dock tilesize -int 64; defaults write com.apple.dock orientation left')
  const before = exportOf(fresh, 'com.apple.dock')
  await old.ok(['backup'])
  expect((await fresh.ok(RESTORE)).stdout).toContain('com.apple.dock, com.apple.screencapture')
  expect(exportOf(fresh, 'com.apple.dock')).toBe(before)

  const {output} = await fresh.ok(INSTALL)
  expect(output).toContain('com.apple.dock: tilesize = 48  (in place of 64)')
  expect(output).toMatch(/AKLastIDMSEnvironment.*describes the old machine/)
  expect(exportOf(fresh, 'com.apple.dock')).toMatch(/more<\/key>\s+<true\/>.*>left<.*<real>48<\/real>/s)
  expect(exportOf(fresh, 'com.apple.screencapture')).toContain(`<string>${fresh.root}/Shots</string>`)
  expect(exportOf(fresh, '-g')).toContain('<dict/>')

  await fresh.ok(['undo'])
  expect(exportOf(fresh, 'com.apple.dock')).toBe(before)
  expect(exportOf(fresh, 'com.apple.screencapture')).toContain('<dict/>')
})

test('a property list that a mapping restores goes through defaults, as cfprefsd would write over it', async () => {
  const {world, old, fresh} = twoMacs()
  const [domain, folder] = ['com.googlecode.iterm2', 'Library/Preferences']
  world.config({all: {destination: './backup', mappings: [{from: `~/${folder}`, to: 'preferences'}]}})
  typeCommands(old, `defaults write ${domain} Font Iosevka`)
  typeCommands(fresh, `defaults write ${domain} Font Monaco`)
  await old.ok(['backup'])

  await fresh.ok(INSTALL)
  await fresh.ok(['undo'])
  expect(exportOf(fresh, domain)).toContain('Monaco')

  expect((await fresh.ok(RESTORE)).stdout).toContain('the preferences in defaults')
  expect(exportOf(fresh, domain)).toContain('Monaco')
  await fresh.ok(INSTALL)
  typeCommands(fresh, `defaults write ${domain} Later yes`)
  expect(fresh.read(`${folder}/${domain}.plist`)).toContain('Iosevka')
})

test('an agent that was disabled does not start on the new Mac, and one that is missing is named', async () => {
  const {world, old, fresh} = twoMacs(['services'])
  const agent = (label) => `<plist><dict><key>Label</key><string>${label}</string></dict></plist>`
  const agents = {'Library/LaunchAgents/off.plist': agent('org.sam.off')}
  old.write({...agents, 'Library/LaunchAgents/on.plist': agent('org.sam.on')})
  fresh.write(agents)
  const disabledOn = (machine) => typeCommands(machine, `launchctl print-disabled gui/${process.getuid()}`)
  typeCommands(old, `launchctl disable gui/${process.getuid()}/org.sam.off`)
  await old.ok(['backup'])
  expect(world.read('backup/settings/services-launchd.txt')).toBe('org.sam.off disabled\norg.sam.on enabled\n')

  expect((await fresh.ok(INSTALL)).stdout).toMatch(/org.sam.on: its property list is not in/)
  expect(disabledOn(fresh)).toContain('"org.sam.off" => disabled')
  await fresh.ok(['undo'])
  expect(disabledOn(fresh)).toContain('"org.sam.off" => enabled')
})

test('on Linux the preferences are listed and stay in the backup, while the crontab comes along', async () => {
  const {world, old, fresh} = twoAccounts(['defaults', 'crontab'], withMacPrograms(makeWorld()))
  playMac(old)
  fresh.env.NODE_OPTIONS = `--require ${world.write({'linux.cjs': LINUX}).path('linux.cjs')}`
  world.write({'old.crontab': '@daily tidy\n'})
  typeCommands(old, 'defaults write com.apple.dock autohide -bool true')
  await old.ok(['backup'])
  expect((await fresh.ok(INSTALL)).stdout).toContain('the preferences in defaults: they are for macOS')
  expect(world.read('new.crontab')).toBe('@daily tidy\n')
  await fresh.ok(['backup'])
  expect(world.read('backup/settings/defaults/com.apple.dock.plist')).toContain('autohide')
})
