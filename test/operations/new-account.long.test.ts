// Arriving under another account: who owns the backup, settings with several names, and what is said of it all.
import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {copyText} from '../../src/operations/shared/config-copy.js'
import {exec, isRoot, needsPermissions, needsPrograms} from '../support/needs.js'
import {makeWorld} from '../support/world.js'

const mappings = [{from: '~', to: 'home'}]

describe("a backup that is another account's", () => {
  async function setUp(context) {
    if (!isRoot) context.skip('needs root, to give files away')
    needsPermissions(context)
    needsPrograms(context, 'chown')
    const world = makeWorld().write({'drive/lost+found/': {mode: 0o700}})
    world.env.COMPUTER_REFRESH_PASSPHRASE = 'correct horse battery staple'
    world.config({
      plain: {destination: './drive/plain', mappings},
      vault: {destination: {type: 'folder', path: './drive/vault', encrypt: true}, mappings},
      zipped: {destination: {type: 'zip', path: './drive/z.zip'}, mappings},
    })
    await world.machine('sam').write({note: 'x'}).ok(['backup'])
    const places = ['plain', 'vault', 'z.zip'].map((name) => world.path('drive', name))
    exec('chown', ['-R', '4242', world.path('drive/lost+found'), ...places])
    return {world, places, alex: world.machine('alex')}
  }

  test('is refused with a command that mends it, however it is named', async (context) => {
    const {world, places, alex} = await setUp(context)
    for (const command of ['restore', 'backup', 'status']) {
      const {stderr} = await alex.exits(1, [command])
      for (const place of places) expect(stderr, command).toContain(`sudo chown -R 0 ${place}\n`)
    }
    for (const place of places)
      expect((await alex.exits(1, ['verify', place])).stderr).toContain(`sudo chown -R 0 ${place}\n`)
    const {stderr} = await alex.exits(1, ['restore', world.path('drive'), '--yes'])
    expect(stderr).not.toContain('lost+found')
    exec('sh', ['-c', /sudo (.*)/.exec(stderr)[1]])
    expect((await alex.ok(['restore', world.path('drive'), '--yes', '--json'])).json().labels).toHaveLength(3)
    expect(alex.read('note')).toBe('x')
  })

  test('has its copy of the YAML file kept up once the folder is taken over too', async (context) => {
    const {world, places} = await setUp(context)
    const sam = world.machine('sam')
    world.write({'drive/refresh.yml': copyText(world.path('refresh.yml'), '')})
    exec('chown', ['-R', '0', ...places])
    exec('chown', ['4242', world.path('drive')])
    const backUp = () => sam.ok(['backup', '--labels', 'plain'])
    exec('sh', ['-c', /sudo (chown 0 .*)/.exec((await backUp()).stderr)[1]])
    await backUp()
    expect(world.read('drive/refresh.yml')).toContain('zipped:')
  })

  test('is named when the one beside it can be read', async (context) => {
    const {world, places, alex} = await setUp(context)
    exec('chown', ['-R', '0', places[0]])
    const {stderr} = await alex.ok(['restore', world.path('drive'), '--yes'])
    for (const place of places.slice(1)) expect(stderr).toContain(`${place}: passed over`)
  })
})

describe('a setting that mentions the old home and has another name', () => {
  async function setUp(setting, prepare = (_old) => {}) {
    const world = makeWorld().config({main: {destination: './bk', mappings}})
    const [sam, alex] = [world.machine('sam'), world.machine('alex')]
    sam.write({[setting]: `# ${sam.root}/bin\n`, 'Documents/': {}})
    fs.linkSync(sam.path(setting), sam.path('Documents/copy'))
    prepare(sam)
    await sam.hasBackedUp()
    const restoreAll = async () => (await alex.ok(['restore', '--all', '--json'])).json()
    const isOneFile = () => fs.statSync(alex.path(setting)).ino === fs.statSync(alex.path('Documents/copy')).ino
    return {sam, alex, restoreAll, isOneFile}
  }

  test.for(['.zshrc', '.gitconfig'])('stays one file, and a second restore has nothing to do: %s', async (setting) => {
    const {alex, restoreAll, isOneFile} = await setUp(setting)
    await restoreAll()
    expect([isOneFile(), alex.read('Documents/copy')]).toEqual([true, `# ${alex.root}/bin\n`])
    expect((await restoreAll()).undoId).toBeUndefined()
    expect((await alex.ok(['undo'])).stdout).toContain('It created 2 files and replaced 0')
  })

  test('is left as it was if git tracks that name', async (context) => {
    needsPrograms(context, 'git')
    const {sam, alex, restoreAll, isOneFile} = await setUp('.zshrc', (old) =>
      exec('sh', ['-c', 'git init -q && git add copy'], {cwd: old.path('Documents'), env: old.env}),
    )
    expect((await restoreAll()).labels[0].oldHome).toMatchObject({rewritten: false, files: {length: 2}})
    expect([isOneFile(), alex.read('.zshrc')]).toEqual([true, `# ${sam.root}/bin\n`])
  })

  test('that was restored and rewritten alone is not replaced again and again', async () => {
    const {alex, restoreAll} = await setUp('.zshrc')
    await alex.ok(['restore', 'refresh.yml', '.zshrc', '--all'])
    await restoreAll()
    expect((await restoreAll()).labels[0].changes).toEqual([])
  })
})

test('with several labels, each list says whose it is, and the counts match the lists', async () => {
  const label = (name) => ({
    destination: `./${name}`,
    mappings: [{from: `~/${name}`, to: name}],
    audit: {ignore: ['same-disk']},
  })
  const world = makeWorld().config({a: label('a'), b: label('b')})
  const sam = world.machine('sam').write({'a/x': '1', 'b/y': '1', 'b/sub/': {mode: 0o755}})
  await sam.hasBackedUp()
  expect((await sam.run(['audit'])).stdout).toContain('Ignored, as you asked: same-disk\n')
  const alex = world.machine('alex').write({'b/y': 'own'})
  expect((await alex.exits(1, ['backup'])).stderr).toMatch(/first: computer-refresh restore \S+ --all\n/)
  expect((await alex.ok(['restore'])).stdout).toMatch(/1 created\nIn b:\n {2}replaced {2}~\/b\/y\nb: restored/)

  fs.chmodSync(alex.path('b/sub'), 0o700)
  await alex.ok(['restore'])
  expect((await alex.ok(['undo', '--list'])).stdout).toContain('only modes, times or attributes')
  expect((await alex.ok(['undo'])).stdout).toContain('It changed only modes, times or attributes.')
  alex.write({'b/y': 'later'})
  expect((await alex.ok(['backup', '--dry-run'])).stdout).toMatch(/\nIn b:\n[\s\S]*1 changed, 1 folder changed/)
})
