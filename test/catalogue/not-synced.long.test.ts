import {createRequire} from 'node:module'
import {expect, test} from 'vitest'
import {accountOf, findingsOf, linesOf, setUp, synced, typeFixes} from '../support/audit.js'
import {limitPrograms} from '../support/programs.js'
import {makeWorld} from '../support/world.js'

const files = (text) => Object.fromEntries(text.split(' ').map((name) => [name, name]))

function homeWith(tree) {
  const world = makeWorld()
  limitPrograms(world)
  world.env.COMPUTER_REFRESH_PASSPHRASE = 'a made-up test passphrase'
  const home = world.machine('old').write({...synced('Dropbox'), ...tree})
  return {world, home, init: () => home.ok(['init', '--yes', '--destination', home.path('Dropbox/backup')])}
}

test('init saves what a service is told not to sync, and audit names what joins it later', async () => {
  const leftOut = files(
    'Dropbox/private/a Dropbox/work/a.raw Dropbox/local/a Dropbox/a.nosync Nextcloud/a.iso Nextcloud/b/c/a Nextcloud/a.vm',
  )
  const others = files('Dropbox/work/keep.raw Dropbox/app/package.json Dropbox/app/node_modules/a Nextcloud/c/a')
  const {world, home, init} = homeWith({
    ...leftOut,
    ...others,
    'Dropbox/rules.dropboxignore': '# mine\n/private/\n*.raw\n!keep.raw\nnode_modules/\n',
    'Dropbox/.mignore': 'local\r\n',
    'Nextcloud/.sync_0123456789ab.db': '',
    'Nextcloud/.sync-exclude.lst': ']*.iso\n',
    'Nextcloud/b/.sync-exclude.lst': 'c/\n',
    '.config/Nextcloud/sync-exclude.lst': '*.vm\n',
  })
  await init()
  await home.ok(['backup'])
  await home.ok(['audit'])

  home.write({'Dropbox/work/b.raw': 'b', 'Dropbox/private/a': 'edited'})
  const findings = await findingsOf(home)
  expect(linesOf(findings)).toEqual([
    expect.stringMatching(/^changed private: 1 change.*Dropbox\/private\/a/),
    expect.stringMatching(/^uncovered Dropbox\/work\/b.raw: /),
  ])
  typeFixes(home, findings.toReversed())
  await home.ok(['audit'])

  const fresh = world.machine('new')
  await fresh.ok(['restore', home.path('Dropbox/backup/private'), '--yes'])
  const isBack = (name) => fresh.has(name)
  expect(Object.keys({...leftOut, ...others}).filter(isBack)).toEqual(Object.keys(leftOut))
  expect(fresh.read('Dropbox/work/b.raw')).toBe('b')
})

test('a destination that the service is told not to sync is not off the machine', async () => {
  const {machine} = setUp()
  await machine.write({'Dropbox/.mignore': 'backup/'}).hasBackedUp()
  expect(linesOf(await findingsOf(machine))).toContain(
    'same-disk Dropbox/backup: this backup is on this same disk: Dropbox is told not to sync it',
  )
})

test("what carries Dropbox's attribute is at risk, until it is let go", async (context) => {
  const {machine} = setUp()
  await machine.write(files('Dropbox/a/marked/b Dropbox/a/c')).hasBackedUp()
  const name = `${process.platform === 'linux' ? 'user.' : ''}com.dropbox.ignored`
  try {
    const {setAttributeSync} = createRequire(import.meta.url)('@napi-rs/xattr')
    for (const path of ['Dropbox/a/marked', 'Dropbox/.dropbox.cache']) setAttributeSync(machine.path(path), name, '1')
  } catch {
    context.skip('needs extended attributes')
  }
  expect(linesOf(await findingsOf(machine))).toEqual([expect.stringMatching(/^uncovered Dropbox\/a\/marked: /)])
  await machine.ok(['ignore', 'refresh.yml', machine.path('Dropbox/a')])
  expect(await accountOf(machine)).toMatchObject({letGo: 1})
})
