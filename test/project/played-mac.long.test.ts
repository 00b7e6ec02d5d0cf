// The main job, from one played Mac to the next. docs/macos.md says what is played and what is not.

import fs from 'node:fs'
import {expect, test} from 'vitest'
import {preloading} from '../support/hooks.js'
import {keyOn, MAC_LIBRARY, macsWithDrive, macWorld, PROTECTED, playMac, withGitStub} from '../support/mac.js'
import {follow} from '../support/moving.js'
import {fakeProgram, limitPrograms} from '../support/programs.js'
import {initRepository, pushedRepository, repositoryAt} from '../support/repositories.js'
import {withMacPrograms} from '../support/stand-ins/stand-ins.js'
import {makeWorld} from '../support/world.js'

const OWN_FILES = {
  '.zshrc': 'alias g=git\n',
  '.ssh/': {mode: 0o700},
  '.ssh/id_ed25519': {content: 'a dummy key', mode: 0o600},
  'Desktop/.DS_Store': 'finder',
  'Documents/Re\u0301sume\u0301.pages': 'decomposed',
  'Documents/caf\u00e9.txt': 'composed',
  'Documents/photo.jpg': 'pixels',
  'Documents/._photo.jpg': 'came out of a tar file',
  'Documents/Icon\r': '',
}

function twoMacs(place) {
  const {world} = place
  limitPrograms(world, 'git', 'mkdir', 'sh', 'sed', 'basename', 'dirname', 'uname', 'df')
  withMacPrograms(world)
  Object.assign(world.env, {COMPUTER_REFRESH_PASSPHRASE: 'correct horse battery staple', XDG_STATE_HOME: ''})
  const old = world.machine('Users/sam').write({...OWN_FILES, ...MAC_LIBRARY})
  const app = pushedRepository(old, 'src/app', {'.gitignore': '.env\nnode_modules\n', 'package.json': '{}'})
  app.commit('unpushed').write({'new.js': '3', '.env': 'DB=hunter2', 'node_modules/x/index.js': ''})
  const notes = initRepository(old, 'src/notes').commit('first')
  const fresh = world.machine('Users/alex').write({
    'Library/Keychains/login.keychain-db': 'the new keychain',
    ...Object.fromEntries(PROTECTED.map((folder) => [`${folder}/`, {}])),
  })
  return {...place, old, fresh, repositories: {'src/app': app, 'src/notes': notes}}
}

function expectMoved({old, fresh, repositories}) {
  const skip = ['.local', 'src', 'Library/Caches', 'Library/Keychains', 'Desktop/.DS_Store']
  expect(fresh.tree('', {times: false, skip})).toEqual(old.tree('', {times: false, skip}))
  expect(fresh.read('Library/Keychains/login.keychain-db')).toBe('the new keychain')
  for (const [path, before] of Object.entries(repositories))
    expect(repositoryAt(fresh, path).state()).toEqual(before.state())
  expect(fresh.read('src/app/.env')).toBe('DB=hunter2')
}

test('docs/moving-day.md takes a home from one Mac to the next, on an exFAT drive', (context) => {
  const macs = twoMacs(macsWithDrive(context))
  const {drive, isPlayed, old, fresh} = macs
  expect(follow(old, 'On the old machine', {place: drive})).toMatch(/at risk +0 files/)
  if (isPlayed) expect(fs.readdirSync(`${drive}/laptop`)).toContain('._refresh.yml')
  expect(follow(fresh, 'On the new machine', {place: drive})).not.toMatch(/problem|warning|\/\._/)
  expectMoved(macs)
})

test('without Full Disk Access or git, each step says what to do, and the move is whole once that is done', async (context) => {
  const macs = twoMacs(macWorld(context))
  const {world, disk, drive, old, fresh} = macs
  for (const {env} of [old, fresh]) Object.assign(env, keyOn(drive), {COMPUTER_REFRESH_PASSPHRASE: undefined})
  const onDrive = {cwd: drive}
  const setAccess = (machine, how) => PROTECTED.map((folder) => disk[how](machine.path(folder)))
  const expectAdvice = ({output}) => {
    for (const folder of PROTECTED) expect(output).toContain(`~/${folder}`)
    expect(output).toContain('Privacy & Security > Full Disk Access')
    expect(output).not.toMatch(/chmod|sudo|Make it readable/)
  }
  setAccess(old, 'protect')
  expectAdvice(await old.ok(['init', '--yes'], onDrive))
  expectAdvice(await old.exits(3, ['backup'], onDrive))
  expectAdvice(await old.exits(3, ['audit'], onDrive))
  setAccess(old, 'allow')
  await old.ok(['backup'], onDrive)
  expect((await old.ok(['audit'], onDrive)).stdout).toContain('Safe to wipe')

  setAccess(fresh, 'protect')
  const first = await fresh.exits(3, ['restore', '--all'], {...onDrive, ...withGitStub(world)})
  expectAdvice(first)
  expect(world.read('dialogs')).toBe('')
  expect(fresh.read('Documents/photo.jpg')).toBe('pixels')
  setAccess(fresh, 'allow')
  await fresh.ok(['restore', '--all'], onDrive)
  expectMoved(macs)
  await fresh.ok(['backup'], onDrive)
})

test('of a backup from Linux, the names that a Mac cannot hold are named, and nothing is overwritten or lost', async (context) => {
  const {world} = macWorld(context)
  const linux = makeWorld()
  const config = {main: {destination: linux.path('bk'), mappings: [{from: '~/data', to: 'data'}]}}
  const names = ['Notes', 'notes', '\u00e9', 'e\u0301', 'caf\udce9', 'plain']
  await linux
    .config(config)
    .machine('sam')
    .write(Object.fromEntries(names.map((name, index) => [`data/${name}`, `${index}`])))
    .ok(['backup'])
  const mac = world.config(config).machine('alex')
  const {notices} = (await mac.exits(3, ['restore', '--json'])).json().labels[0]
  expect(notices.filter(({level}) => level === 'problem')).toHaveLength(3)
  expect(JSON.stringify(notices)).toMatch(/cannot hold both.*not UTF-8/)
  const arrived = fs.readdirSync(mac.path('data'))
  expect(arrived.map((name) => mac.read(`data/${name}`))).toEqual(arrived.map((name) => `${names.indexOf(name)}`))
  expect(arrived).toHaveLength(3)
  await mac.ok(['backup'])
  const back = linux.machine('back')
  await back.ok(['restore'])
  expect(names.map((name) => back.read(`data/${name}`))).toEqual(names.map((_, index) => `${index}`))
})

test('a mirror on a drive is flushed whole before its manifest is written, or else file by file', async (context) => {
  const {world, drive} = macWorld(context)
  world.config({main: {destination: `${drive}/bk`, mappings: [{from: '~/data', to: 'data'}]}})
  limitPrograms(world)
  const log = world.path('flushed')
  const logging = playMac(
    preloading(
      world,
      `const {fsyncSync} = fs
    fs.fsyncSync = (descriptor) => {
      fs.appendFileSync('${log}', fs.readlinkSync('/proc/self/fd/' + descriptor) + '\\n')
      fsyncSync(descriptor)
    }`,
    ),
  )
  const mac = world.machine('sam')
  const flushesWith = async (status) => {
    fakeProgram(
      world,
      'osascript',
      `case "$4" in *sync_volume_np*) echo "volume $5" >> '${log}';; esac; exit ${status}`,
    )
    world.write({flushed: ''})
    await mac.write({[`data/new-${status}`]: 'x'}).ok(['backup'], logging)
    return world.read('flushed')
  }
  const whole = await flushesWith(0)
  expect(whole).toMatch(new RegExp(`volume ${drive}/bk\\n.*manifest\\.next.*volume ${drive}/bk\\n`, 's'))
  expect(whole).not.toContain('new-0')
  expect(await flushesWith(1)).toMatch(/incoming-\w+\/data\/new-1\n.*manifest\.next/s)
})

test('a YAML file may spell a folder otherwise than the disk does', async (context) => {
  const {world, drive} = macWorld(context)
  const mappings = [
    {from: '~/documents', to: 'documents'},
    {from: '~', to: 'home', files: ['R\u00e9sum\u00e9.txt']},
  ]
  limitPrograms(world, 'df')
  world.config({main: {destination: `${drive}/bk`, mappings}})
  const mac = world.machine('sam').write({'Documents/Tax/a': 'a', 'Re\u0301sume\u0301.txt': 'b'})
  await mac.ok(['backup'])
  expect((await mac.ok(['audit', '--json'])).json().account.saved.files).toBe(2)
})
