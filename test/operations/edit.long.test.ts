import fs from 'node:fs'
import fc from 'fast-check'
import {describe, expect, test} from 'vitest'
import {stringify} from 'yaml'
import {applyEdits} from '../../src/config/edit/edits.js'
import {exec} from '../support/needs.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

describe('an edit changes only its own text', () => {
  const edit = (text, change, owner = ['a']) => applyEdits(text, [{owner, key: 'k', ...change}], 'f.yml')

  test.each([
    ['a:\n  k: [ x,y ]  # c\n', 'a:\n  k: [ x,y, n ]  # c\n'],
    ['a:\n  k:\n  - x # c\n\n  # d\n  z: 1', 'a:\n  k:\n  - x # c\n  - n\n\n  # d\n  z: 1'],
    ['a:\r\n    k:\r\n        - x', 'a:\r\n    k:\r\n        - x\r\n        - n'],
    ['a:\n  k: [\n    x, # c\n  ]\n', 'a:\n  k: [\n    x, # c\n    n,\n  ]\n'],
    ['a:\n  k: [\n    x # c\n  ]\n', 'a:\n  k: [\n    x, # c\n    n\n  ]\n'],
    ['a: {z: 1} # c\n', 'a: {z: 1, k: [n]} # c\n'],
    ['a:\n  z: |\n    t\n\n# c\nb: 1\n', 'a:\n  z: |\n    t\n  k: [n]\n\n# c\nb: 1\n'],
    ['a: &unused\n  k: &too\n    - &x x\n', 'a: &unused\n  k: &too\n    - &x x\n    - n\n'],
  ])('and is undone exactly: %j', (before, after) => {
    expect(edit(before, {append: 'n'})).toBe(after)
    const removeAt = before.includes('k:') ? (before.includes('y') ? 2 : 1) : 0
    expect(edit(after, {removeAt})).toBe(before)
  })

  test.each([
    ['x: &x {z: y}\na:\n  <<: *x\n  k: [z]\n', {removeAt: 0}, 'x: &x {z: y}\na:\n  <<: *x\n'],
    ['a:\n  k: x # c\n', {append: '*.n'}, "a:\n  k: [x, '*.n'] # c\n"],
    ['a:\n  k:\n    - f: 1\n', {append: {f: 'g', t: 'u'}}, 'a:\n  k:\n    - f: 1\n    - f: g\n      t: u\n'],
    ['a:\n  k:\n    - x\n', {prepend: 'n'}, 'a:\n  k:\n    - n\n    - x\n'],
    [
      'a:\n  k:\n    # c\n    -\n      f: 1\n    # d\n    - y\n',
      {removeAt: 0},
      'a:\n  k:\n    # c\n    # d\n    - y\n',
    ],
    ['x: &x [y]\na:\n  k: *x\nb: *x\n', {append: 'n'}, 'x: &x [y]\na:\n  k: [y, n]\nb: *x\n'],
    ['x: &x {k: [y]}\na:\n  <<: *x\n', {append: 'n'}, 'x: &x {k: [y]}\na:\n  <<: *x\n  k: [y, n]\n'],
    ['x: &x {k: [y]}\na:\n  <<: *x\n  k:\n  - z\n', {removeAt: 0}, 'x: &x {k: [y]}\na:\n  <<: *x\n  k:\n    []\n'],
  ])('%j', (before, change, after) => {
    expect(edit(before, change)).toBe(after)
  })

  test("an item's first key can go without its dash", () => {
    expect(edit('a:\n  - k: [x]\n    z: 1\n', {removeAt: 0}, ['a', 0])).toBe('a:\n  - z: 1\n')
  })

  test('an anchor that others use is edited only if they are all to change', () => {
    const text = 'a:\n  k: &shared [x]\nb:\n  k: *shared\n'
    expect(() => edit(text, {append: 'n'})).toThrow('f.yml:2: this cannot be edited')
    const both = ['a', 'b'].map((name) => ({owner: [name], key: 'k', append: 'n'}))
    expect(applyEdits(text, both, 'f.yml')).toBe(text.replace('[x]', '[x, n]'))
  })

  test('any list, however it is laid out, can be edited', () => {
    const word = fc.constantFrom('x', 'a b', '*.log', 'it: #s', 'long '.repeat(8).trim(), 'two\nlines')
    const item = fc.oneof(word, fc.record({f: word, g: fc.array(word, {minLength: 1, maxLength: 2})}))
    const style = fc.record({
      collectionStyle: fc.constantFrom('any', 'flow'),
      indent: fc.constantFrom(2, 4),
      indentSeq: fc.boolean(),
      flowCollectionPadding: fc.boolean(),
      lineWidth: fc.constantFrom(0, 40),
    })
    const items = fc.array(item, {minLength: 1, maxLength: 4})
    const property = fc.property(items, item, style, fc.nat(), (k, added, options, index) => {
      const text = `# top\n${stringify({a: {k, z: 'z'}, b: 'b'}, {...options, aliasDuplicateObjects: false})}# end\n`
      for (const change of [{append: added}, {prepend: added}, {removeAt: index % k.length}]) {
        // applyEdits itself throws unless the result means exactly the change.
        const edited = edit(text, change)
        expect(edited).not.toBe(text)
        expect(edited).toMatch(/^# top\n[\s\S]*# end\n$/)
      }
    })
    fc.assert(property, {seed: 6, numRuns: 200})
  })
})

const CONFIG = `# My laptop
everyday:
  destination: backup   # beside this file
  exclude: ['*.log']
  mappings:
    - from: ~
      to: home
      files:
        - .zshrc  # shell

    # Writing
    - {from: ~/Notes, to: notes}
private:
  destination: {type: folder, path: vault, encrypt: true}
  listings: {top: ~}
`

function setUp(config = CONFIG) {
  const world = makeWorld().config(config)
  const home = world.machine('home').write({
    '.zshrc': 'z',
    '.vimrc': 'v',
    '.ssh/config': 's',
    'Notes/a.md': 'a',
    'Notes/keep.log': 'k',
    'Notes/[id]/b.md': 'b',
    'Notes/i/b.md': 'b',
    'Docs/x/c.pdf': 'c',
    'Docs/d.txt': 'd',
  })
  const saved = async () => {
    await home.ok(['backup', '--labels', 'everyday'])
    return filesIn(world.path('backup')).filter((path) => !/^(_refresh|links\.sh|\.git)/.test(path))
  }
  return {world, home, saved, text: () => world.read('refresh.yml')}
}

describe('add, remove, exclude and unexclude', () => {
  test('change what a backup holds, and undo each other byte for byte', async () => {
    const {home, saved, text} = setUp()
    const added = [home.path('.vimrc'), '~/Docs/**/*.pdf']
    const {stdout} = await home.ok(['add', ...added, '--labels', 'everyday'])
    expect(stdout).toContain('  10 +         - .vimrc')
    const excluded = ['~/Notes/[id]', 'a.md']
    await home.ok(['exclude', 'refresh.yml', ...excluded])
    expect(await saved()).toEqual(['home/.vimrc', 'home/.zshrc', 'home/Docs/x/c.pdf', 'notes/i/b.md'])

    await home.ok(['unexclude', 'refresh.yml', ...excluded])
    await home.ok(['remove', 'refresh.yml', ...added])
    expect(text()).toBe(CONFIG)
  })

  test('the copy that lies with the backup is not edited', async () => {
    const {home} = setUp(`# A copy, which every backup writes anew. Edit the original: ~/refresh.yml\n${CONFIG}`)
    expect((await home.exits(2, ['add', '~/.vimrc'])).stderr).toContain('Edit the original')
  })

  test('add sends only what is known to be harmless to a plain label', async () => {
    const {home} = setUp()
    const {stdout} = await home.ok(['add', '~/.vimrc', '~/Docs'])
    expect(stdout).toMatch(/^Added ~\/.vimrc to "everyday".\nAdded ~\/Docs to "(?!everyday)/)
  })

  test('add sends a secret to the encrypted label, and warns if told otherwise', async () => {
    const {home, text} = setUp()
    await home.ok(['add', 'refresh.yml', '~/.ssh'])
    expect(text()).toBe(`${CONFIG}  mappings:\n    - {from: ~, to: home, files: [.ssh]}\n`)
    const {stderr} = await home.ok(['add', 'refresh.yml', '~/.ssh', '--labels', 'everyday'])
    expect(stderr).toContain('not encrypted')
  })

  test('add saves a path that a rule leaves out, what is behind a link, and a path outside the home', async () => {
    const {world, home, saved, text} = setUp()
    world.write({'disk/p/e.txt': 'e', 'etc/hosts': 'h', 'home/far/f': 'f'})
    home.write({linked: {link: world.path('disk')}, 'Notes/to-far': {link: '../far'}})
    await home.ok([
      'add',
      'refresh.yml',
      '~/Notes/keep.log',
      '~/linked',
      '~/Notes/to-far/f',
      'etc/hosts',
      '--labels',
      'everyday',
    ])
    expect(await saved()).toEqual(
      expect.arrayContaining([
        'notes/keep.log',

        `root${world.root}/disk/p/e.txt`,
        'home/far/f',
        `root${world.root}/etc/hosts`,
      ]),
    )
    expect(text()).toContain('- linked\n')
  })

  test('exclude wins over an earlier rule that includes, also from a folder reached by a link', async () => {
    const {world, home, saved} = setUp(
      CONFIG.replace('~/Notes, to: notes', "~/N, to: notes, rules: [{glob: '*.md', action: include}]"),
    )
    home.write({N: {link: 'Notes'}})
    await home.ok(['exclude', world.path('refresh.yml'), 'b.md'], {cwd: home.path('N/i')})
    expect(await saved()).toEqual(['home/.zshrc', 'notes/[id]/b.md', 'notes/a.md'])
  })

  test('exclude stops a repository from being saved, and says what it cannot stop', async () => {
    const {home, saved} = setUp(
      CONFIG.replace('  mappings:', '  app-config: {from: ~/src, to: p, unpushed: true}\n  mappings:'),
    )
    for (const name of ['kept', 'old/one']) exec('git', ['init', '-q', home.path('src', name)])
    const {stderr} = await home.ok(['exclude', 'refresh.yml', '~/src/old', '~/src/kept/big.iso'])
    expect(stderr).toContain('~/src/kept/big.iso: is in a repository whose unpushed work is saved')
    expect((await saved()).filter((path) => path.endsWith('remotes.txt'))).toEqual(['p/kept/remotes.txt'])
  })

  test('removing the last of `files` removes the mapping, which would otherwise take everything', async () => {
    const {home, text} = setUp()
    await home.ok(['remove', 'refresh.yml', '~/.zshrc'])
    expect(text()).toBe(CONFIG.replace(/ {4}- from: ~\n[\s\S]*# shell\n/, ''))
  })

  test.for([
    [0, ['add', '~/Notes/a.md'], 'already saved by "everyday"'],
    [0, ['exclude', '*.log'], 'already excluded'],
    [2, ['add', '~/.vimrc', '~/.vimrcc'], 'does not exist'],
    [2, ['remove', '~/Notes/a.md'], 'computer-refresh exclude refresh.yml ~/Notes/a.md'],
    [2, ['remove', '~'], 'would save nothing'],
    [2, ['exclude', '~/Notes'], 'computer-refresh remove'],
    [2, ['exclude', '/nowhere/x'], 'not inside anything'],
    [2, ['unexclude', '~/Notes/keep.log'], "unexclude refresh.yml '*.log'"],
  ])('exit %i and change nothing: %j', async ([code, [command, ...paths], said]) => {
    const {home, text} = setUp()
    expect((await home.exits(code, [command, 'refresh.yml', ...paths])).output).toContain(said)
    expect(text()).toBe(CONFIG)
  })

  test('keep the encoding, line ends, mode and link of the file, and lose no edit made at the same time', async () => {
    const {world, home} = setUp()
    const encoded = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le').swap16()
    world
      .write({'refresh.yml': null, 'real/r.yml': {content: encoded(CONFIG), mode: 0o664}})
      .write({'refresh.yml': {link: 'real/r.yml'}})
    await Promise.all([home.ok(['add', 'refresh.yml', '~/.vimrc']), home.ok(['exclude', 'refresh.yml', '*.é'])])
    const expected = CONFIG.replace('# shell\n', '# shell\n        - .vimrc\n').replace("'*.log'", "'*.log', '*.é'")
    expect(fs.readFileSync(world.path('real/r.yml'))).toEqual(encoded(expected))
    expect(fs.statSync(world.path('real/r.yml')).mode & 0o777).toBe(0o664)
    expect(fs.readlinkSync(world.path('refresh.yml'))).toBe('real/r.yml')
  })
})
