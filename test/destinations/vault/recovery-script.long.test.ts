import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {join} from 'node:path'
import {expect, test} from 'vitest'
import {needsPrograms} from '../../support/needs.js'
import {flipBit, noise, vaultWorld} from '../../support/vault.js'
import {projectRoot} from '../../support/world.js'

const script = /```bash\n(.*?)```/s.exec(fs.readFileSync(join(projectRoot, 'docs/vault-format.md'), 'utf8'))[1]
const filesAndLinks = (tree) => Object.entries<string>(tree).filter(([, about]) => !about.startsWith('folder'))

test('the script in the docs recovers every file with stock tools', async (context) => {
  needsPrograms(context, 'bash', 'age', 'brotli', 'jq')
  const {world, main, old, objects} = await vaultWorld({label: {'keep-days': 0}})
  const names = ['-rf', ' spaced * ', 'new\nline\n', 'tab\t\r', 'back\\slash\\n\\udc80\\', '"\'$(x)`y`%s', 'é😀\u0001']
  if (process.platform === 'linux') names.push('caf\udce9a', 'caf\udce8\\')
  const file = (content, mode = 0o640) => ({content, mode, mtime: 1_700_000_000})
  world.config({main, '../odd label': {...main, mappings: [{from: '~/other', to: 'other'}]}})
  old.write({
    ...Object.fromEntries(names.map((name, n) => [`data/${name}/${name}`, file(`file ${n} `.repeat(50))])),
    'data/dead': noise(900),
    'data/empty': file('', 0o755),
    'data/nothing/': {},
    'data/link': {link: `${names[2]}/${names.at(-1)}`},
    'other/file': file('other'),
  })
  await old.backup()
  await old
    .write({'data/dead': null, 'data/large': file(Buffer.concat([noise(2500), Buffer.alloc(2_500_000)]))})
    .backup()
  await old.prune()
  world.write({'recover.sh': script})
  const recover = (out) =>
    spawnSync('bash', ['recover.sh', 'vault', 'vault.key', out], {cwd: world.root, encoding: 'utf8'})

  expect(recover('out')).toMatchObject({status: 0, stderr: ''})
  expect(filesAndLinks(world.tree('out/main/data'))).toEqual(filesAndLinks(old.tree('data')))
  expect(world.has('out/main/data/nothing')).toBe(true)
  expect(world.read('out/___odd_label/other/file')).toBe('other')

  fs.renameSync(world.path('vault/snapshots'), world.path('aside'))
  expect(recover('spare')).toMatchObject({status: 0, stderr: ''})
  expect(filesAndLinks(world.tree('spare/main/data'))).toEqual(filesAndLinks(old.tree('data')))
  fs.renameSync(world.path('vault/spare'), world.path('spare-aside'))
  expect(recover('none')).toMatchObject({status: 1, stderr: 'no snapshot in vault\n'})
  fs.renameSync(world.path('spare-aside'), world.path('vault/spare'))
  fs.renameSync(world.path('aside'), world.path('vault/snapshots'))

  for (const path of objects('snapshots')) flipBit(path)
  flipBit(objects('packs').find((path) => fs.statSync(path).size > 2e6))
  expect(recover('rest')).toMatchObject({status: 1, stderr: expect.stringMatching(/lost: .*large/)})
  expect(filesAndLinks(world.tree('rest/main/data'))).toEqual(filesAndLinks(old.tree('data', {skip: ['large']})))
})
