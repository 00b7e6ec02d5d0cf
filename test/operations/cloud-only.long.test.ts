import fs from 'node:fs'
import {expect, test} from 'vitest'
import {keyOn, macWorld} from '../support/mac.js'
import {limitPrograms} from '../support/programs.js'

const ICLOUD = 'Library/Mobile Documents/com~apple~CloudDocs'

function setUp(context) {
  const {world, disk, drive} = macWorld(context)
  limitPrograms(world, 'df')
  const mac = world.machine('sam').write({'Library/Application Support/CloudDocs/': {}, [`${ICLOUD}/a`]: 'one'})
  const file = mac.path(ICLOUD, 'a')
  disk.evict(file)
  const mapIt = () => world.config({main: {destination: `${drive}/bk`, mappings: [{from: `~/${ICLOUD}`, to: 'cloud'}]}})
  return {world, disk, drive, mac, file, mapIt}
}

test('a whole home is saved and audited without downloading anything', async (context) => {
  const {disk, drive, mac, file} = setUp(context)
  const options = {cwd: drive, env: keyOn(drive)}
  mac.write({'.zshrc': 'z'})
  for (const command of [['init', '--yes'], ['backup'], ['audit']]) {
    await mac.ok(command, options)
    expect(disk.isEvicted(file), command[0]).toBe(true)
  }
})

test('a cloud-only source is downloaded by a backup alone, which says so, and once for each version', async (context) => {
  const {disk, drive, mac, file, mapIt} = setUp(context)
  mapIt()
  const lookOnly = async () => {
    for (const command of [['status'], ['audit'], ['backup', '--dry-run']]) await mac.run(command)
    expect(disk.isEvicted(file)).toBe(true)
  }
  await lookOnly()
  expect((await mac.ok(['backup'])).stderr).toContain('downloads 1 file (3 B)')
  disk.evict(file)
  expect((await mac.ok(['backup'])).stderr).not.toContain('downloads')
  expect(disk.isEvicted(file)).toBe(true)

  fs.writeFileSync(file, 'two')
  disk.evict(file)
  await lookOnly()
  await mac.ok(['backup'])
  expect(fs.readFileSync(`${drive}/bk/cloud/a`, 'utf8')).toBe('two')
})

test('a download that would fill the disk is not started, and the rest is saved', async (context) => {
  const {disk, drive, mac, file, mapIt} = setUp(context)
  mapIt()
  await mac.ok(['backup'])
  const {bfree, bsize} = fs.statfsSync(file)
  fs.truncateSync(file, bfree * bsize * 2)
  disk.evict(file)
  const {stderr} = await mac.write({[`${ICLOUD}/b`]: 'here'}).exits(3, ['backup'])
  expect(stderr).toMatch(/not saved: 1 file .* only in the cloud/)
  expect(disk.isEvicted(file)).toBe(true)
  expect(['a', 'b'].map((name) => fs.readFileSync(`${drive}/bk/cloud/${name}`, 'utf8'))).toEqual(['one', 'here'])
})
