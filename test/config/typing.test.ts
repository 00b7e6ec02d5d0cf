// What a word processor, a chat window, a shell habit or another keyboard does to the YAML file.

import {describe, expect, test} from 'vitest'
import {loadConfig, parseConfig} from '../../src/config/load.js'
import {parseKeys} from '../../src/destinations/vault/keys/keyring.js'
import {oddityOf, spellingsOf} from '../../src/destinations/vault/keys/spellings.js'
import {VaultKey} from '../../src/destinations/vault/objects/vault-key.js'
import {backup, restore} from '../../src/index.js'
import {listFiles} from '../../src/operations/files.js'
import {NameCheck} from '../../src/operations/shared/unmatched/name-check.js'
import {sourcesOf} from '../../src/sections/table.js'
import {scratchDisk} from '../support/needs.js'
import {makeWorld} from '../support/world.js'

const HOME = {
  'Docs/plan.md': '',
  'Docs/run.log': '',
  'Docs/old/x.tmp': '',
  'Docs/Cafe\u0301.txt': '',
  'Docs/“real”': '',
  'Docs/a, b': '',
  'My Work/w': '',
  'src/app/.secrets': '',
  'src/app/.secrets.local': '',
  'src/app/.idea/ws': '',
}
const label = (...lines) => `main:\n  destination: ~/out\n${lines.map((line) => `  ${line}\n`).join('')}`
const docs = (...lines) => label('mappings:', '  - from: ~/Docs', '    to: docs', ...lines.map((line) => `    ${line}`))
const plucking = (line) => label('app-config:', '  from: ~/src', '  to: src', `  ${line}`)

function setUp(text) {
  const world = makeWorld().config(text)
  const home = world.machine('sam').write(HOME)
  const file = world.path('refresh.yml')
  const list = () =>
    home.within(async () => {
      const {paths, labels} = await listFiles(await loadConfig(file), {all: true, asLines: false})
      return {files: paths.map((path) => path.slice(home.root.length + 1)), notices: labels[0].notices}
    })
  const backUp = async (options = {}) => (await home.within(() => backup(file, options))).labels[0].notices
  return {world, home, file, list, backUp}
}

describe('a name that selects nothing', () => {
  // The file, what was typed in it, the cause, and a file that the advice then saves (+) or leaves out (-).
  test.each([
    [docs('exclude: [“*.log”]'), '“*.log”', /curly quotes/, '-Docs/run.log'],
    [docs('exclude: run.log\u00a0'), 'run.log\u00a0', /no-break/, '-Docs/run.log'],
    [docs('exclude: run\u200b.log'), 'run\u200b.log', /invisible/, '-Docs/run.log'],
    [docs("exclude: 'run.log '"), "'run.log '", /space .* at its start or end/, '-Docs/run.log'],
    [docs('exclude: ＊.log'), '＊.log', /full-width/, '-Docs/run.log'],
    [docs('exclude: old\\x.tmp'), 'old\\x.tmp', /backslashes/, '-Docs/old/x.tmp'],
    [docs('exclude: .log'), '.log', /whole name/, '-Docs/run.log'],
    [docs('exclude: old, run.log'), 'old, run.log', /commas need/, '-Docs/old/x.tmp'],
    [docs('exclude: [old，run.log]'), '[old，run.log]', /full-width/, '-Docs/run.log'],
    [docs('exclude:', '  old', '  run.log'), 'old\n        run.log', /without a dash/, '-Docs/run.log'],
    [docs('exclude:', '  • old', '  • run.log'), '• old\n        • run.log', /bullet/, '-Docs/run.log'],
    [docs("exclude: '*.{bak, log}'"), "'*.{bak, log}'", /space in braces/, '-Docs/run.log'],
    [docs("exclude: '*.{tmp, log}'"), "'*.{tmp, log}'", /space in braces/, '-Docs/run.log'],
    [docs("pattern: '*.{ log,md}'"), "'*.{ log,md}'", /space in braces/, '+Docs/run.log'],
    [docs("pattern: '*.[bak,log]'"), "'*.[bak,log]'", /go in \{braces/, '+Docs/run.log'],
    [docs("pattern: '*.md|*.log'"), "'*.md|*.log'", /does not mean "or"/, '+Docs/run.log'],
    [docs("pattern: '*.tmp'"), "'*.tmp'", /only \*\* crosses/, '+Docs/old/x.tmp'],
    [docs('files: [‘plan.md’]', 'optional: true'), '‘plan.md’', /curly quotes/, '+Docs/plan.md'],
    [docs('files: plan.md; old'), 'plan.md; old', /not a list/, '+Docs/old/x.tmp'],
    [docs("files: 'old/*.tmp'", 'optional: true'), "files: 'old/*.tmp'", /globs go under/, '+Docs/old/x.tmp'],
    [docs('rules: [{regex: “log$”, action: exclude}]'), '“log$”', /curly quotes/, '-Docs/run.log'],
    [label('mappings:', '  - from: ~/My\\ Work', '    to: w'), '~/My\\ Work', /backslash/, '+My Work/w'],
    [label('mappings: [{from: ～/Docs, to: d}]'), '～/Docs', /looks like ~/, '+Docs/plan.md'],
    [plucking('files: {include: [“.secrets”]}'), '“.secrets”', /curly quotes/, '+src/app/.secrets'],
    [
      plucking('files: {include: .secrets .secrets.local}'),
      '.secrets .secrets.local',
      /not a list/,
      '+src/app/.secrets.local',
    ],
  ])('is named with its cause and line, and the advice works: %j', async (text, typed, cause, effect) => {
    const {world, list} = setUp(text)
    const before = await list()
    const [{message, fix}, ...others] = before.notices
    expect(others).toEqual([])
    expect(`${message} ${fix}`).toMatch(cause)
    expect(`${message} ${fix}`).toContain(`refresh.yml:${text.slice(0, text.lastIndexOf(typed)).split('\n').length}`)
    expect(fix).not.toContain('optional')

    const [, key, value] = /(?:Move it to `(\w+)`, )?as(?: in)?: (.*)$/.exec(fix)
    world.config(text.replace(typed, () => (key ? `${key}: ${value}` : value)))
    const after = await list()
    const [saves, path] = [effect[0] === '+', effect.slice(1)]
    expect(after.notices).toEqual([])
    expect([before.files.includes(path), after.files.includes(path)]).toEqual([!saves, saves])
    if (saves) expect(after.files).toEqual(expect.arrayContaining(before.files))
  })

  test.each([
    [docs('exclude: [rnu.log]'), /nearest that exists is ~\/Docs\/run.log\.$/],
    [docs("exclude: ['*.LOG']"), /run.log \(upper and lower case differ\)/],
    [docs('exclude: [~/Docs/odl]'), /~\/Docs\/old\.$/],
    [docs('files: [plna.md]', 'optional: true'), /~\/Docs\/plan.md\.$/],
    [plucking('files: {include: [.idea]}'), /directories.include/],
    [label('listings: {apps: ~/Apps}'), /^Correct the path at .*refresh.yml:3, or take out that listing\.$/],
  ])('comes with the nearest thing that exists: %j', async (text, fix) => {
    expect((await setUp(text).list()).notices).toMatchObject([{fix: expect.stringMatching(fix)}])
  })

  test('is named among alternatives only if it is nearly one that exists, and only once', async () => {
    const {world, backUp} = setUp(docs("pattern: '*.{md,txtt,heic,lot}'"))
    expect(await backUp()).toEqual([
      {
        level: 'warning',
        message: expect.stringMatching(/refresh.yml:6: nothing matches txtt in the pattern \*\.\{md,txtt,heic,lot\}$/),
        fix: expect.stringMatching(/^Did you mean txt, as in ~\/Docs\/Caf.*\.txt\?$/),
      },
    ])
    expect(await backUp()).toEqual([])
    world.config(docs("exclude: ['*.{tmp,LOG}', '{odl,plan.md}', '*.{md,txt,txtx,bmp}']"))
    expect((await backUp({allowEmpty: true})).map(({fix}) => fix)).toEqual([
      'Did you mean log, as in ~/Docs/run.log?',
      'Did you mean old, as in ~/Docs/old?',
    ])
  })

  test('is told from its other Unicode spelling, unless the disk takes the two for one', async () => {
    const {notices} = await setUp(docs('files: [Café.txt]')).list()
    const advice = {fix: expect.stringMatching(/other Unicode spelling/)}
    expect(notices).toMatchObject(scratchDisk.foldsUnicode ? [] : [advice])
  })

  test.each([docs('files: [plan.md, elsewhere]'), plucking('unpushed: false').replace('~/src', '~/elsewhere')])(
    'is settled by `optional` where that is advised: %j',
    async (text) => {
      const {world, list} = setUp(text)
      const before = await list()
      const [, advised] = /`(.*)`/.exec(before.notices[0].fix)
      world.config(text.replace(/^( +)to: .*/m, `$&\n$1${advised}`))
      expect(await list()).toEqual({files: before.files, notices: []})
    },
  )

  test('has its nearest found at the far end of a very large walk', async () => {
    const {home, file} = setUp(docs('exclude: [thumbnials]'))
    const notices = []
    await home.within(async () => {
      const config = await loadConfig(file)
      const names = [...Array.from({length: 12_000}, (_, index) => `f${index}`), 'thumbnails']
      const found = names.map((name) => ({type: 'file', path: `docs/${name}`, source: home.path('Docs', name)}))
      const check = new NameCheck(config, config.labels[0], (notice) => notices.push(notice))
      const sources = sourcesOf(config.labels[0])
      await (await check.listenTo(sources[0])).done(() => found, [])
      await check.report(sources)
    })
    expect(notices).toMatchObject([{fix: 'The nearest that exists is ~/Docs/thumbnails.'}])
  })

  test('is said by one backup, after any dry run, and again only if it is another', async () => {
    const {world, backUp} = setUp(docs('exclude: [nothing-here]'))
    const said = [{level: 'note', message: expect.stringContaining('nothing-here')}]
    expect(await backUp({dryRun: true})).toMatchObject(said)
    expect(await backUp()).toMatchObject(said)
    expect(await backUp()).toEqual([])
    world.config(docs('exclude: [nothing-here, nor-here]'))
    expect(await backUp()).toMatchObject([{message: expect.stringContaining('nor-here')}])
  })

  test.each([
    docs('files: [“real”, "a, b"]'),
    docs('exclude: [“real”, "a, b", Café.txt, .DS_Store]'),
    docs('rules: [{glob: old, action: exclude}]', 'exclude: [old/, old/x.tmp]'),
    docs("rules: [{glob: '*.md', larger-than: 1GB, action: exclude}]"),
    docs('files: [plan.md, elsewhere]', 'optional: true'),
    plucking("files: {include: [.env, '.env.*', .envrc, '*.code-workspace', local.properties]}"),
  ])('is not alleged of %j', async (text) => {
    expect((await setUp(text).list()).notices).toEqual([])
  })
})

test('an excluded folder wins inside an included one, and an include inside an excluded one is named', async () => {
  const inner = await setUp(
    label('exclude: [Docs/old]', 'mappings: [{from: ~, to: h, files: [Docs], rules: [{glob: Docs, action: include}]}]'),
  ).list()
  expect(inner.files).toContain('Docs/plan.md')
  expect(inner.files).not.toContain('Docs/old/x.tmp')
  const outer = await setUp(docs('rules: [{path: old/x.tmp, action: include}]', 'exclude: [old]')).list()
  expect(outer.files).not.toContain('Docs/old/x.tmp')
  expect(outer.notices).toMatchObject([{message: expect.stringContaining('inside ~/Docs/old, which is excluded')}])
  const own = await setUp(
    label('exclude: [old]', 'mappings: [{from: ~/Docs, to: d}, {from: ~/Docs/old, to: o}]'),
  ).list()
  expect(own.files).toContain('Docs/old/x.tmp')
})

test.each([
  [`\`\`\`yaml\n${docs()}\`\`\`\n`, /:1:1: .*code fence/],
  [docs().replace('to: ', 'to:\u00a0'), /:5:\d+: .*no-break/],
  [docs().replace('to: ', 'to：'), /:5:\d+: .*full-width/],
  [docs().replace('- from', '– from'), /:4:\d+: .*plain dash/],
  [docs().replace('mappings', 'mappings\u200b'), /:3:\d+: .*invisible/],
  [docs().replace('~/out', '“~/out”'), /:2:\d+: destination has curly quotes/],
  [docs().replace('~/out', '~/My\\ Drive/out'), /:2:\d+: destination has a backslash/],
  [docs().replace('destination', 'Destination').replace('mappings', 'Mappings'), /Did you mean destination/],
  [docs('optional: “true”'), /:6:\d+: optional has curly quotes/],
  [docs('exclude: ["*.log”]'), /:6:\d+: a curly quote/],
  [label('packages: brew, npm'), /:3:\d+: .*not as a list/],
  [label('packages: auto', 'keep-days: ３０'), /:4:\d+: keep-days has full-width/],
  ['{\\rtf1\\ansi main:}', /rich text/],
])('a file that cannot be read as meant is refused with the cause: %j', async (text, cause) => {
  await expect(parseConfig(text, '/nowhere/mine.yml')).rejects.toThrow(cause)
})

test('a destination that really has such a name is used', async () => {
  const {world, backUp} = setUp(docs().replace('~/out', '“out”'))
  world.write({'“out”/keep': ''})
  await backUp()
  expect(world.has('“out”/docs/plan.md')).toBe(true)
})

test('a restore with an operand that matches nothing writes nothing', async () => {
  const {world, home, file} = setUp(docs())
  await home.hasBackedUp()
  home.write({'Docs/plan.md': 'edited'})
  const result = await home.within(() => restore(file, {globs: ['*.md', world.path('peek')]}))
  expect(result).toMatchObject({exitCode: 3, notices: [{fix: expect.stringContaining(`--to ${world.path('peek')}`)}]})
  expect(home.read('Docs/plan.md')).toBe('edited')
})

test("the library's suggestions name the YAML file", async () => {
  const {home, file} = setUp(docs().replace('~/out', '{type: folder, path: ~/out, encrypt: true}'))
  const {error} = (await home.within(() => backup(file))).labels[0]
  expect(error.suggestions.join()).toContain(`key init ${file} `)
})

test('the commands find refresh.yaml, count what they move, and refuse a mangled word', async () => {
  const world = makeWorld().write({'refresh.yaml': docs()})
  const home = world.machine('sam').write(HOME)
  expect((await home.ok(['exclude', '*.log', 'old'])).stdout).toContain('That leaves out 2 files.')
  expect((await home.ok(['add', '~/src'])).stdout).toContain('That adds 3 files.')
  const text = world.read('refresh.yaml')
  expect((await home.exits(2, ['exclude', '“*.md”'])).stderr).toContain('curly quotes')
  expect((await home.exits(2, ['backup', '—dry-run'])).stderr).toContain('typographic dash')
  expect((await home.exits(2, ['backup', '--zip', '“a.zip”'])).stderr).toContain('curly quotes')
  expect([world.read('refresh.yaml'), home.has('out'), world.has('refresh.yml')]).toEqual([text, false, false])
})

test.each([
  ['it’s a — b ', "it's a - b"],
  ["it's mine", 'it’s mine'],
  ['cafe\u0301 noir\r', 'café noir'],
  ['café\\noir,', 'cafe\u0301\\noir,'],
  ['ｏｐｅｎ\u3000up', 'open up'],
])('the passphrase %j is tried as it is, and then as %j', (typed, meant) => {
  const tried = spellingsOf(typed).map(({passphrase}) => passphrase)
  expect(tried[0]).toBe(typed)
  expect(tried).toContain(meant)
})

test('an ordinary passphrase has one spelling and gets no remark', () => {
  expect(spellingsOf('correct horse\\ battery,')).toHaveLength(1)
  expect([oddityOf('correct horse\\ battery,'), oddityOf('a\u00a0b')]).toEqual([
    undefined,
    'a no-break or other special space',
  ])
})

test('a key is read in lower case, in groups, and with other dashes', async () => {
  const key = await VaultKey.generate()
  const [identity] = key.identityFile().match(/AGE-SECRET-KEY-1\w+/)
  const copied = `“${identity.toLowerCase().replaceAll('-', '–').replace(/.{20}/g, '$& \n')}”`
  expect(await parseKeys(Buffer.from(copied), 'it')).toMatchObject([{fingerprint: key.fingerprint}])
})
