// Slips on the command line that would otherwise do less than was meant.
import {expect, test} from 'vitest'
import {spellingsOf} from '../../src/destinations/vault/keys/spellings.js'
import {backup} from '../../src/index.js'
import {STRAY_NAME} from '../support/needs.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const CONFIG = 'main:\n  destination: ./bk\n  mappings:\n    - {from: ~/docs, to: docs}\n'

function setUp(text = CONFIG) {
  const world = makeWorld().config(text)
  return {world, home: world.machine('sam').write({'docs/a.md': '', 'docs/b.txt': '', 'docs/c.log': '', own: ''})}
}

test('a space in braces is read as meant by restore, and named by walk and exclude', async () => {
  const {world, home} = setUp()
  const glob = '*.{md, txt}'
  await home.hasBackedUp()
  await home.ok(['restore', 'refresh.yml', glob, '--to', 'out'])
  expect(filesIn(world.path('out'))).toEqual(['docs/a.md', 'docs/b.txt'])
  for (const args of [['walk', home.root, '-e'], ['exclude']])
    expect((await home.ok([...args, glob])).stderr).toContain("Write it as: '*.{md,txt}'")
  expect((await home.ok(['walk', home.root, '-e', '*.md,*.txt'])).stderr).toContain('one glob, not a list')
})

test('a space in the list of labels does not make the second one an operand', async () => {
  const {world, home} = setUp()
  const {stderr} = await home.exits(2, ['exclude', '--labels', 'main,', 'other', '*.log'])
  expect(stderr).toContain('--labels main,other')
  expect(world.read('refresh.yml')).toBe(CONFIG)
})

test('a list without brackets inside braces is told so', async () => {
  const {home} = setUp(CONFIG.replace('}', ', files: a.md, b.txt}'))
  expect((await home.exits(2, ['files'])).stderr).toContain('put [brackets] around the items')
})

test('add --encrypt writes a label as a person would', async () => {
  const {world, home} = setUp()
  await home.ok(['add', '--encrypt', home.path('own')])
  expect(world.read('refresh.yml')).toBe(`${CONFIG}private:
  destination: {type: folder, path: ${world.path('bk-private')}, encrypt: true}
  mappings:
    - {from: ~, to: home, files: [own]}
`)
})

test.for(['labels', 'sections'])('the library refuses an empty list of %s', async (option) => {
  const {world, home} = setUp()
  await expect(home.within(() => backup(world.path('refresh.yml'), {[option]: []}))).rejects.toMatchObject({
    code: 'USAGE',
    message: expect.stringContaining('empty array'),
  })
})

test.for(["it's mine ", `"it's mine"`, '“it’s mine”\n'])(
  'a passphrase with two slips is tried as meant: %j',
  (typed) => {
    expect(spellingsOf(typed).map(({passphrase}) => passphrase)).toContain('it’s mine')
  },
)

test('on a machine with no YAML file, restore asks for the folder of the backup', async () => {
  const {world, home} = setUp()
  world.write({'refresh.yml': null, 'usb/laptop/': {}})
  const leftOut = (await home.exits(2, ['restore', '--all'])).stderr
  expect(leftOut).toMatch(/refresh.yml does not exist.\n.*: computer-refresh restore FOLDER --all\n$/)
  const mistyped = (await home.exits(2, ['restore', 'usb/lapto', '--all'])).stderr
  expect(mistyped).toMatch(/usb\/lapto does not exist.\n.*nearest.*usb\/laptop.*\n.*restore FOLDER --all\n$/)
})

test('audit finds a key file that is named with a ~ which the shell left alone', async () => {
  const {home} = setUp(CONFIG.replace('./bk', '{type: folder, path: ./bk, encrypt: true}'))
  await home.ok(['key', 'init', '--no-passphrase'])
  home.write({key: (await home.ok(['key', 'export'])).stdout})
  const env = {COMPUTER_REFRESH_KEY_FILE: '~/key'}
  await home.ok(['backup'], {env})
  expect((await home.exits(3, ['audit'], {env})).stdout).toContain('the key in ~/key goes with this machine')
})

test('add looks for secrets in a folder whose name is not UTF-8', async () => {
  const {home} = setUp()
  home.write({[`${STRAY_NAME}/.netrc`]: 'password hunter2'})
  expect((await home.ok(['add', home.path(STRAY_NAME)])).stderr).toContain('may hold secrets')
})
