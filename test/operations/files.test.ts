import {expect, test} from 'vitest'
import {nameFromBytes} from '../../src/system/names.js'
import {STRAY_NAME} from '../support/needs.js'
import {makeWorld} from '../support/world.js'

function setUp(tree, mapping = {}) {
  const world = makeWorld().config({
    main: {destination: '~/src/backup', exclude: ['*.log'], mappings: [{from: '~/src', to: 'code', ...mapping}]},
    dots: {destination: 'dots', mappings: [{from: '~', to: 'home', files: ['.zshrc']}]},
  })
  const home = world.machine('home').write({'.zshrc': 'zsh', ...tree})
  const relative = (text) => text.replaceAll(`${home.root}/`, '')
  return {world, home, relative}
}

const project = {
  'src/app/main.c': 'x'.repeat(2000),
  'src/app/run.log': '',
  'src/app/link': {link: 'main.c'},
  'src/app/.DS_Store': '',
  'src/app/.git/HEAD': '',
  'src/app/node_modules/big/index.js': 'x'.repeat(5000),
  'src/backup/old': '',
}

test('files lists source paths, hides noise and says so, and writes nothing', async () => {
  const {world, home, relative} = setUp(project)
  const before = world.tree()
  const {stdout, stderr} = await home.ok(['files'])
  expect(stdout.startsWith(home.root)).toBe(true)
  expect(relative(stdout)).toBe('.zshrc\nsrc/app/link\nsrc/app/main.c\n')
  expect(stderr).toMatch(/3 files \(5.0 KB\) hidden.*still backed up/s)
  const all = await home.ok(['files', 'refresh.yml', '--all', '--labels', 'main'])
  expect(relative(all.stdout).split('\n')).toEqual([
    'src/app/.DS_Store',
    'src/app/.git/HEAD',
    'src/app/link',
    'src/app/main.c',
    'src/app/node_modules/big/index.js',
    '',
  ])
  expect(all.stderr).not.toContain('hidden')
  expect(world.tree()).toEqual(before)
})

test('--size totals each label and mapping, noise included, and finds the largest folders', async () => {
  const {world, home} = setUp(project)
  expect((await home.ok(['files', '--size'])).stdout).toBe(`7.0 KB  5 files  main -> ~/src/backup
7.0 KB  5 files    ~/src -> code
   3 B  1 file   dots -> ${world.path('dots')}
   3 B  1 file     ~ -> home

Largest folders
7.0 KB  5 files  ~/src/app
5.0 KB  1 file   ~/src/app/node_modules/big
`)
  expect((await home.ok(['files', '--json'])).json()).toMatchObject({
    hidden: {files: 3, bytes: 5000},
    labels: [{label: 'main', files: 5, bytes: 7000, sources: [{from: '~/src', to: 'code', bytes: 7000}]}, {bytes: 3}],
  })
})

test('-0 carries any name; without it, a name with a line break is a problem', async () => {
  const {home, relative} = setUp({'src/two\nlines': '', [`src/${STRAY_NAME}`]: ''})
  const {bytes} = await home.ok(['files', '-0'])
  expect(relative(nameFromBytes(bytes))).toBe(`.zshrc\0src/${STRAY_NAME}\0src/two\nlines\0`)
  const lines = await home.exits(3, ['files'])
  expect(relative(nameFromBytes(lines.bytes))).toBe(`.zshrc\nsrc/${STRAY_NAME}\n`)
  expect(lines.stderr).toContain('two\\nlines: not listed')
})

test('a missing source is named, unless it is optional', async () => {
  const {stdout, stderr} = await setUp({}).home.exits(3, ['files'])
  expect(stdout).toContain('.zshrc')
  expect(stderr).toContain('~/src: it does not exist')
  expect((await setUp({}, {optional: true}).home.ok(['files'])).stderr).toBe('')
})
