// Homes and YAML files made from a seed. Each piece of a home says which of its files need not come back, and why.
import fs from 'node:fs'
import fc from 'fast-check'
import {expect} from 'vitest'
import {synced} from './audit.js'
import {movingWorld, settle, wipeAndRestore} from './moving.js'
import {initRepository, repositoryAt} from './repositories.js'

const FOLDERS = [
  '.',
  '.config/app',
  '.local/share/app',
  'Documents/build',
  'Downloads',
  'Library/Mail',
  'OneDrive',
  'src',
  'src/loose',
  "it's [x]",
]
const folder = fc.constantFrom(...FOLDERS)

const WORK = {
  commit: (repository) => repository.commit('unpushed'),
  branch: (repository) =>
    repository.git('branch', 'idea', repository.git('commit-tree', '-m', 'idea', 'HEAD^{tree}').trim()),
  ref: (repository) =>
    repository.git(
      'update-ref',
      'refs/patches/one',
      repository.git('commit-tree', '-m', 'patch', 'HEAD^{tree}').trim(),
    ),
  stash: (repository) => repository.write({'main.js': 'stashed'}).git('stash'),
  edit: (repository) => repository.write({'main.js': 'edited', 'untracked.txt': 'new'}),
  ignored: (repository) => repository.write({'dev.sqlite3': 'rows', 'uploads/a.png': 'png', '.env': 'DB=hunter2'}),
  identity: (repository) => repository.git('config', 'user.email', 'work@example.invalid'),
  hook: (repository) => repository.write({'.git/hooks/pre-push': {content: '#!/bin/sh\n', mode: 0o755}}),
  key: (repository) => repository.write({'.git/a-tool/key': 'kept by a tool'}),
  modules: (repository) => repository.write({'node_modules/a/index.js': 'rebuildable'}),
}

const piece = fc.oneof(
  fc.record({
    kind: fc.constant('file'),
    folder,
    name: fc.constantFrom('notes.txt', '.hidden', 'debug.log', 'id_ed25519', 'a b*.txt'),
  }),
  fc.record({kind: fc.constant('link'), folder, to: fc.constantFrom('nowhere', 'a file', 'a folder', 'outside')}),
  fc.record({kind: fc.constant('modules'), folder, hasEvidence: fc.boolean()}),
  fc.record({kind: fc.constant('bare'), folder}),
  fc.record({kind: fc.constantFrom('synced', 'cache')}),
  {
    weight: 3,
    arbitrary: fc.record({
      kind: fc.constant('repository'),
      folder: fc.constantFrom('src', 'src', 'Documents', '.config'),
      remote: fc.constantFrom('cloud', 'cloud', 'this-disk', undefined),
      work: fc.subarray(Object.keys(WORK)),
    }),
  },
)

const writtenByHand = fc.record({
  encrypt: fc.boolean(),
  mapped: fc.subarray(['.', '.config', 'Documents', 'src']),
  code: fc.constantFrom('none', 'remotes', 'unpushed'),
  excludesLogs: fc.boolean(),
  ignoresDownloads: fc.boolean(),
})

export const generatedMove = fc.record({
  pieces: fc.array(piece, {minLength: 3, maxLength: 7}),
  config: fc.oneof(fc.constantFrom('init', 'init --lean'), {weight: 2, arbitrary: writtenByHand}),
})

function addRepository(old, path, {remote, work}, number) {
  const repository = initRepository(old, path)
  repository.commit('first', {
    'main.js': '1',
    'package.json': '{}',
    '.gitignore': '*.sqlite3\nuploads\n.env\nnode_modules\n',
  })
  if (remote) {
    const url = old.world.path(remote, `${number}.git`)
    repository.git('init', '--quiet', '--bare', url)
    repository.git('remote', 'add', 'origin', url)
    repository.git('push', '--quiet', '--set-upstream', 'origin', 'main')
  }
  for (const name of work) WORK[name](repository)
}

/** Gives the folders that are rebuildable or synced, and the repositories. */
function furnish(old, pieces) {
  const [spared, repositories] = [[], []]
  for (const [number, each] of pieces.entries()) {
    const path = `${each.folder}/${number}`.replace(/^\.\//, '')
    if (each.kind === 'file') old.write({[`${each.folder}/${each.name}`]: `file ${number}`})
    else if (each.kind === 'synced') old.write({...synced('Dropbox'), 'Dropbox/photo.jpg': 'synced'})
    else if (each.kind === 'cache') spared.push('.cache') && old.write({'.cache/app/blob': 'rebuildable'})
    else if (each.kind === 'bare') initRepository(old, `${path}.git`, '--bare').write({description: 'the only copy'})
    else if (each.kind === 'modules') {
      old.write({[`${path}/node_modules/a/index.js`]: 'a', ...(each.hasEvidence && {[`${path}/package.json`]: '{}'})})
      if (each.hasEvidence) spared.push(`${path}/node_modules`)
    } else if (each.kind === 'link') {
      const target = each.to === 'outside' ? old.world.path('outside', `${number}`) : old.path(`targets/${number}`)
      if (each.to !== 'nowhere') fs.mkdirSync(target, {recursive: true})
      if (each.to !== 'nowhere') fs.writeFileSync(`${target}/file`, 'behind a link')
      old.write({[path]: {link: each.to === 'a file' ? `${target}/file` : target}})
    } else {
      addRepository(old, path, each, number)
      repositories.push(path)
      spared.push(`${path}/node_modules`)
    }
  }
  return {spared, repositories}
}

async function configure(old, config) {
  if (typeof config === 'string')
    return old.ok([...config.split(' '), '--yes', '--destination', old.world.path('cloud/backup')])
  const mappings = config.mapped
    .filter((name) => old.has(name))
    .map((name) => ({from: `~/${name}`, to: `home/${name}`}))
  old.world.config({
    main: {
      destination: {type: 'folder', path: './cloud/backup', encrypt: config.encrypt},
      mappings: [{from: '~', to: 'home', files: ['.bashrc']}, ...mappings],
      ...(config.code !== 'none' && {
        'app-config': {
          from: '~/src',
          to: 'projects',
          optional: true,
          unpushed: config.code === 'unpushed',
          files: {include: ['.env']},
        },
      }),
      ...(config.excludesLogs && {exclude: ['*.log']}),
      ...(config.ignoresDownloads && {audit: {ignore: ['~/Downloads']}}),
    },
  })
}

/** What a person would miss of a repository, beyond its files. */
function insidesOf(machine, path) {
  const repository = repositoryAt(machine, path)
  const read = (name) => machine.has(`${path}/.git/${name}`) && machine.read(`${path}/.git/${name}`)
  return {
    ...repository.state(),
    status: repository.git('status', '--porcelain', '--untracked-files=all'),
    patches: repository.git('for-each-ref', 'refs/patches'),
    identity: repository.git('config', '--local', '--default', '', 'user.email'),
    own: ['hooks/pre-push', 'a-tool/key'].map(read),
  }
}

/** Files and links, with each link's target as it should be in this home. */
function leavesOf(machine, skip) {
  const entries = Object.entries<string>(machine.tree('', {times: false, skip})).filter(
    ([, about]) => !about.startsWith('folder'),
  )
  return Object.fromEntries(entries.map(([path, about]) => [path, about.replace(`link ${machine.root}/`, 'link ~/')]))
}

/** The property: once audit says safe, every file comes back, unless it was rebuildable, synced or let go. */
export async function checkMove({pieces, config}) {
  const {world, old} = movingWorld()
  old.write({'.bashrc': 'x=1\n'})
  const {spared, repositories} = furnish(old, pieces)
  await configure(old, config)
  await old.ok(['backup'])
  const {rounds, account} = await settle(old)
  if (config === 'init' && !pieces.some(({to}) => to === 'outside')) expect(rounds).toBe(0)
  expect(account.atRisk.files).toBe(0)

  const skip = [
    ...spared,
    ...repositories.map((path) => `${path}/.git`),
    ...(config.ignoresDownloads ? ['Downloads'] : []),
  ]
  const expected = Object.entries(leavesOf(old, skip)).filter(
    ([path]) => !(config.excludesLogs && path.endsWith('.log')),
  )
  const insides = repositories.map((path) => insidesOf(old, path))
  const outside = world.has('outside') ? world.tree('outside', {times: false}) : {}
  world.write({outside: null, 'this-disk': null})
  const {fresh} = await wipeAndRestore(old)
  expect(leavesOf(fresh, skip)).toMatchObject(Object.fromEntries(expected))
  expect(repositories.map((path) => insidesOf(fresh, path))).toEqual(insides)
  if (!config.ignoresDownloads) expect(Object.keys(world.tree('outside'))).toEqual(Object.keys(outside))
  await fresh.ok(['backup'])
}
