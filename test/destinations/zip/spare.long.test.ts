// Damage to the members of a zip that no manifest lists.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {exec, needsPrograms} from '../../support/needs.js'
import {makeWorld} from '../../support/world.js'
import {checkedNames, withPython, ZIP_PROGRAMS} from '../../support/zip.js'

const [MANIFEST, SPARE] = ['main/_refresh/manifest.jsonl', 'main/_refresh/manifest.spare.jsonl']

async function setUp(context) {
  needsPrograms(context, ...ZIP_PROGRAMS)
  const world = makeWorld().config({
    main: {destination: {type: 'zip', path: 'bk.zip'}, mappings: [{from: '~/docs', to: 'docs'}]},
  })
  const [zip, old] = [world.path('bk.zip'), world.machine('old').write({'docs/a': 'a', 'docs/b': 'b'})]
  await old.hasBackedUp()
  const damageMember = (name) => {
    const bytes = fs.readFileSync(zip)
    const at = bytes.indexOf(name) + name.length
    bytes[at + bytes.readUInt16LE(at - name.length - 2) + 40] ^= 0x55
    fs.writeFileSync(zip, bytes)
  }
  return {world, zip, old, next: world.machine('next'), damageMember}
}

test.for([
  [MANIFEST, 'backup'],
  [MANIFEST, 'verify --repair'],
  [SPARE, 'backup'],
  ['main/_refresh/config.yml', 'verify --repair'],
])('a damaged member costs no file, is named, and is mended: %j', async ([name, command], context) => {
  const {zip, old, next, damageMember} = await setUp(context)
  const names = checkedNames(zip)
  damageMember(name)
  expect((await next.ok(['restore', zip, '--yes'])).stderr).toContain(`${name} is damaged`)
  expect(next.tree()).toEqual(old.tree())
  await old.ok(command.split(' '))
  expect(checkedNames(zip)).toEqual(expect.arrayContaining(names))
  expect(checkedNames(zip).join()).not.toContain('displaced')
})

test('a spare of an earlier backup is never used, and the advice then works', async (context) => {
  const {world, zip, old, next, damageMember} = await setUp(context)
  exec('unzip', ['-q', zip, '-d', world.path('first')])
  await old.write({'docs/c': 'c'}).hasBackedUp()
  withPython(
    zip,
    'a',
    `zip.filelist.remove(zip.getinfo('${SPARE}')); zip.write('${world.path('first', SPARE)}', '${SPARE}')`,
  )
  damageMember(MANIFEST)
  expect((await next.exits(1, ['restore'])).stderr).toMatch(/manifest is damaged.*move the zip away/s)
  fs.renameSync(zip, world.path('away'))
  await old.ok(['backup'])
  await next.ok(['restore'])
  expect(next.tree()).toEqual(old.tree())
})

test('an unpacked zip uses its spare too', async (context) => {
  const {world, zip, old, next} = await setUp(context)
  exec('unzip', ['-q', zip, '-d', world.path('open')])
  fs.truncateSync(world.path('open', MANIFEST), world.read(`open/${MANIFEST}`).length - 20)
  expect((await next.ok(['restore', 'open', '--yes'])).stderr).toContain('its spare is used')
  expect(next.tree()).toEqual(old.tree())
})
