import fs from 'node:fs'
import fc from 'fast-check'
import {describe, expect, test} from 'vitest'
import {parse} from 'yaml'
import {jsonSchemaText} from '../../src/config/json-schema.js'
import {loadConfig, parseConfig} from '../../src/config/load.js'
import {decodeText} from '../../src/config/text.js'
import {flowText} from '../../src/config/yaml-text.js'
import {makeWorld, projectRoot} from '../support/world.js'

const home = process.env.HOME

const FULL = `x-common: &common
  exclude: ['*.log']
  keep-days: 7
everyday:
  <<: *common
  destination: ~/Dropbox/refresh
  schedule: {daily: ['01:00', 22:00], every: 1h30m}
  listings: {applications: /Applications}
  packages: [brew, npm]
  audit: {ignore: [~/Downloads]}
  rules:
    - {name: big, larger-than: 2GB, only-for: file, action: exclude}
    - {contains: package.json, action: map, paths: [package.json, src/]}
  mappings:
    - {from: ~, to: home, files: [.zshrc, ./.config/nvim/, café]}
    - from: notes
      to: .
      filter: '*.md'
      optional: true
      exclude: draft*
      rules: [{regex: '\\.db$', action: sqlite}]
private:
  destination: {type: b2, bucket: my-laptop, prefix: /refresh/, limit: 500KB/s, price-per-tb: 6.5}
  app-config:
    from: $HOME/src
    to: projects
    files: {include: [.env, '.env.*'], exclude: .env.example}
    directories: {exclude: [node_modules/]}
`

const labelsOf = async (text) => (await parseConfig(text, '/repo/refresh.yml')).labels
const one = (rest, destination = '/backup') => `a:\n  destination: ${destination}\n  ${rest}\n`
const withMapping = (fields) => one(`mappings:\n    - ${fields.split('; ').join('\n      ')}`)
const withDestination = (destination) => one('packages: auto', destination)
const withRule = (rule) => one(`packages: auto\n  rules: [${rule}]`)
const withoutLines = (value) => JSON.parse(JSON.stringify(value, (key, inner) => (key === 'line' ? undefined : inner)))

async function reportOn(text) {
  const error = await parseConfig(text, 'refresh.yml').then(
    () => undefined,
    (thrown) => thrown,
  )
  expect(error).toMatchObject({code: 'CONFIG', exitCode: 2})
  return error.message
}

describe('a valid file', () => {
  test('gives every key its meaning', async () => {
    const [everyday, secret, ...others] = await labelsOf(FULL)
    expect(others).toEqual([])
    expect(everyday).toMatchObject({
      name: 'everyday',
      line: 4,
      destination: {type: 'folder', path: `${home}/Dropbox/refresh`, encrypt: false, limit: 0},
      keepDays: 7,
      schedule: {
        daily: [
          {hour: 1, minute: 0},
          {hour: 22, minute: 0},
        ],
        everyMs: 5_400_000,
        continuous: false,
      },
      listings: [{line: 8, name: 'applications', directory: '/Applications'}],
      packages: ['brew', 'npm'],
      auditIgnore: ['~/Downloads'],
      rules: [
        {line: 12, name: 'big', largerThan: 2e9, onlyFor: 'file', action: 'exclude'},
        {line: 13, contains: 'package.json', action: 'map', paths: ['package.json', 'src']},
        {line: 2, glob: '*.log', action: 'exclude'},
      ],
      mappings: [
        {line: 15, from: home, to: 'home', files: ['.zshrc', '.config/nvim', 'café'], patterns: [], optional: false},
        {from: '/repo/notes', to: '', patterns: ['*.md'], optional: true, rules: [{regex: '\\.db$'}, {glob: 'draft*'}]},
      ],
    })
    expect(secret).toMatchObject({
      destination: {type: 'b2', bucket: 'my-laptop', prefix: 'refresh', limit: 500_000, pricePerTb: 6.5},
      keepDays: 30,
      appConfigs: [
        {
          from: `${home}/src`,
          files: {include: ['.env', '.env.*'], exclude: ['.env.example']},
          directories: {include: [], exclude: ['node_modules']},
          unpushed: false,
        },
      ],
    })
  })

  test('keeps paths as they were typed', async () => {
    const [label] = await labelsOf(
      withMapping('from: ${HOME}; to: 2024; files: [007, 1.10, true, null, 0x1F, ./$x, ~$a.doc]'),
    )
    expect(label.mappings[0]).toMatchObject({
      from: home,
      to: '2024',
      files: ['007', '1.10', 'true', 'null', '0x1F', '$x', '~$a.doc'],
    })
  })

  test.each([
    ['{type: zip, path: a.zip}', {type: 'zip', path: '/repo/a.zip'}],
    ['{type: folder, path: ./b2:x, encrypt: true}', {type: 'folder', path: '/repo/b2:x', encrypt: true, limit: 0}],
    [
      "{type: rclone, remote: 'nas:a', limit: 1MiB/s}",
      {type: 'rclone', remote: 'nas:a', encrypt: true, limit: 1 << 20},
    ],
    ["{type: rclone, remote: ':sftp,key_file=/k:a', limit: 0}", {remote: ':sftp,key_file=/k:a', limit: 0}],
    ["{type: b2, bucket: b, endpoint: 'http://127.0.0.1:9/'}", {prefix: '', endpoint: 'http://127.0.0.1:9'}],
  ])('reads the destination %s', async (written, meaning) => {
    expect((await labelsOf(withDestination(written)))[0].destination).toMatchObject(meaning)
  })

  test('expands the home directory in an absolute regex, as text', async () => {
    const [label] = await labelsOf(withRule("{absolute-regex: '^$HOME/a$', action: exclude}"))
    expect(label.rules[0].absoluteRegex).toBe(`^${home.replaceAll('.', '\\.')}/a$`)
  })

  test('lets mappings and labels share folders', async () => {
    const text = `${one('mappings: [{from: ~, to: home, files: [a]}, {from: ~/.gradle, to: home/.gradle}]')}
x-b: {destination: /backup, mappings: [{from: /etc, to: home, files: [b]}], listings: {ssh-key: keys}}`
    expect((await labelsOf(text)).map((label) => label.name)).toEqual(['a', 'x-b'])
  })

  test("a label's saved text stands alone, wherever it is read", async () => {
    const odd = `'<<': {destination: /b, packages: auto, rules: [{shell: "jq '.a // 1'\\n\\tx", action: exclude}]}`
    for (const label of await labelsOf(FULL + odd)) {
      const [again] = (await parseConfig(label.savedText, '/elsewhere/saved.yml')).labels
      expect(withoutLines(again)).toEqual(withoutLines(label))
      expect(label.savedText).not.toContain(home)
    }
  })
})

describe('a mistake is reported with its place and a fix', () => {
  test('all at once, each with its line', async () => {
    const text =
      'a:\n  destination: /b\n  mapings: []\n  // note\nb:\n\tdestination:\n  exclude: [*.xml]\n  exclude: x\n'
    expect(await reportOn(text)).toMatchInlineSnapshot(`
      "refresh.yml has 6 mistakes.

      refresh.yml:3:3: unknown key "mapings"
         3 |   mapings: []
           |   ^
        Did you mean mappings?

      refresh.yml:4:3: // does not start a comment in YAML
         4 |   // note
           |   ^
        Write # in its place. If it is part of the value, put the value in quotes.

      refresh.yml:6:1: YAML does not allow a tab as indentation
         6 | 	destination:
           | ^
        Indent with spaces.

      refresh.yml:6:2: destination has no value
         6 | 	destination:
           | 	^
        Give it one, or remove it.

      refresh.yml:7:13: YAML reads a leading * as an alias, and no anchor has this name
         7 |   exclude: [*.xml]
           |             ^
        Put it in quotes: '*.xml'

      refresh.yml:8:3: duplicate key "exclude": it is already on line 7
         8 |   exclude: x
           |   ^
        Join the two, or rename or remove one."
    `)
  })

  test.each([
    [withDestination('""'), '2:3: destination has no value'],
    [withDestination(''), '2:3: destination has no value'],
    [withDestination('null'), '2:16: destination has no value'],
    [withDestination('$UNSET/bk'), '2:16: destination starts with a variable'],
    [withDestination('~sam/bk'), 'starts with ~ but not with ~/'],
    [withDestination('b2://bucket'), 'looks like a remote address'],
    [withDestination('{type: floder, path: x}'), 'Did you mean folder?'],
    [withDestination('{type: b2, buckt: x}'), 'Did you mean bucket?'],
    [withDestination('{type: b2, bucket: x, encrypt: false}'), 'unknown key "encrypt"'],
    [withDestination('{type: b2, bucket: x, limit: 9KB/s}'), 'at least 10KB/s'],
    [withDestination('{type: b2, bucket: x, limit: 10Mb/s}'), 'not a rate in bytes'],
    [withDestination("{type: b2, bucket: x, endpoint: 'http://127.0.0.1.example'}"), 'must use HTTPS'],
    [withDestination("{type: rclone, remote: '--config=x:'}"), 'read as an option'],
    [withDestination('{type: rclone, remote: drive}'), 'names no rclone remote'],
    [withDestination('{type: folder, path: ${HOME}/x}'), 'braces of ${HOME}'],
    [withMapping('from:; to: x'), '4:7: from has no value'],
    [withMapping('from: ~/a // mine; to: x'), '4:17: // does not start a comment'],
    [withMapping('from: ~'), 'needs "to"'],
    [withMapping('from: ~; to: a/../..'), '5:11: to must stay inside the destination'],
    [withMapping('from: ~; to: ~'), 'to must stay inside'],
    [withMapping('from: ~; to: _Refresh/x'), 'reserved'],
    [withMapping('from: ~; to: .; files: [links.sh]'), 'reserved'],
    [withMapping('from: ~; to: x; files: [/etc/passwd]'), 'must stay inside its folder'],
    [withMapping('from: ~; to: x; files: []'), 'files is an empty list'],
    [withMapping('from: ~; to: x; files:'), 'files has no value'],
    [withMapping('from: ~; to: x; pattern: *.xml'), "Put it in quotes: '*.xml'"],
    [withMapping('from: ~; to: x; pattern: **/*.{a,b}'), "in quotes: '*"],
    [withMapping('from: ~; to: x; pattern: *'), "in quotes: '*"],
    [withMapping("from: ~; to: x; pattern: '{..,a}/*'"), 'must stay inside'],
    [withMapping("from: ~; to: x; exclude: '!keep'"), 'does not make an exception'],
    [withMapping('from: ~; to: x; exclude: [!keep ]'), 'leading !'],
    [withMapping('from: ~; to: x; optional: maybe'), 'must be true or false'],
    [withMapping('from: /backup/x; to: x'), "inside this label's own destination"],
    [one('mappings: [{from:~/a, to: a}]'), '"from" is not read as a key'],
    [
      one('mappings: [{from: /a, to: x, files: [f]}, {from: /b, to: ., files: [x/f]}]'),
      'two sources for the stored path x/f',
    ],
    [
      `${one('listings: {apps: /a}')}b: {destination: /backup/, listings: {apps: /b}}`,
      'two sources for the stored path apps.txt',
    ],
    [`${one('packages: auto')}A: {destination: /c, packages: auto}`, 'differ only by case'],
    [
      `${one('packages: auto')}b: {destination: {type: folder, path: /backup, encrypt: true}, packages: auto}`,
      'encrypted here, but plain',
    ],
    [one('listings: {../up: /a}'), 'plain file name'],
    [one('app-config: {from: ~, to: a, files: {include: [a/b]}}'), 'cannot hold a /'],
    [one('mappings: []'), 'saves nothing'],
    [one('packages: [berw]'), 'Did you mean brew?'],
    [one('packages: auto\n  keep-days: -1'), 'whole number of days'],
    [one('packages: auto\n  schedule: {}'), 'names no time'],
    [one("packages: auto\n  schedule: {daily: ['24:00']}"), 'not a time of day'],
    [one('packages: auto\n  schedule: {every: 30}'), 'not a length of time'],
    [one('packages: auto\n  __proto__: x'), 'unknown key "__proto__"'],
    [one('packages: auto\n\u00a0\u00a0keep-days: 1'), 'special spaces'],
    [withRule('{action: exclude}'), 'has no test'],
    [withRule('{glob: a, action: map}'), 'needs paths'],
    [withRule("{regex: '(?=a)', action: exclude}"), 'regex is not valid'],
    [withRule('{regex: "\\.a", action: exclude}'), 'single quotes'],
    [withRule('{larger-than: big, action: exclude}'), 'not a size'],
    ['a: {packages: auto}', 'needs "destination"'],
    ['destination: /b\nmappings: [{from: ~, to: a}]', 'inside a label'],
    ['# nothing\n', 'has no labels'],
    ['- a\n', 'has no labels'],
    [`${one('packages: auto')}---\nb: 1\n`, 'second YAML document'],
    ['a: &a {b: *a}', 'no anchor has this name'],
  ])('%j', async (text, expected) => {
    const report = await reportOn(text)
    expect(report).toContain(expected)
    expect(report).toMatch(/^refresh\.yml:\d+:\d+: /m)
  })
})

describe('a secret in the file', () => {
  test.each([
    withDestination('{type: b2, bucket: b, applicationKey: hunter2}'),
    withDestination('{type: b2, bucket: b, key-id: hunter2, limit: 1}'),
    withDestination('{type: folder, path: p, passphrase: "hunter2"}'),
    withDestination("{type: rclone, remote: ':sftp,host=h,pass=hunter2:path'}"),
    withDestination("{type: rclone, remote: ':s3,secret_access_key=hunter2:b'}"),
    withDestination("{type: b2, bucket: b, endpoint: 'https://id:hunter2@example.test'}"),
    one('packages: auto\n  password: |\n    hunter2'),
    `x-b2: {token: hunter2}\n${withDestination('/b')}`,
    `x-p: &p hunter2\n${withDestination('{type: b2, bucket: b, key: *p}')}`,
    `passphrase: hunter2\n${withDestination('/b')}`,
    `# AGE-SECRET-KEY-1HUNTER2${'Q'.repeat(50)}\n${withDestination('/b')}`,
  ])('is refused and not repeated: %j', async (text) => {
    const report = await reportOn(text)
    expect(report).toContain('a secret does not belong in this file')
    expect(report).not.toMatch(/hunter2/i)
  })

  test.each([
    one('pasphrase: hunter2'),
    one('passphrase: "hunter2'),
    one('passphrase: *hunter2'),
    one('passphrase: !hunter2'),
    one('passphrase: !a!hunter2'),
    one('passphrase: |hunter2'),
    one('passphrase: ]hunter2'),
    one('passphrase:\n    @hunter2'),
    one('passphrase: a: hunter2'),
    one('passphrase:hunter2'),
    withDestination('{type: b2, key:hunter2}'),
    withDestination('{type: b2, key: a,hunter2}'),
    withDestination('{type: rclone, remote: :sftp,host=h,pass=hunter2:x}'),
  ])('is not repeated where it causes another mistake: %j', async (text) => {
    expect(await reportOn(text)).not.toContain('hunter2')
  })
})

describe('the file itself', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le')

  test.each([
    ['a byte-order mark', Buffer.from(`\ufeff${FULL}`)],
    ['CRLF', Buffer.from(FULL.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(FULL.replaceAll('\n', '\r'))],
    ['UTF-16', utf16(`\ufeff${FULL.replaceAll('\n', '\r\n')}`)],
    ['big-endian UTF-16', utf16(`\ufeff${FULL}`).swap16()],
    ['UTF-16 with no mark', utf16(FULL)],
  ])('reads the same with %s', async (_, bytes) => {
    const file = makeWorld().write({'refresh.yml': bytes}).path('refresh.yml')
    expect(await loadConfig(file)).toEqual(await parseConfig(FULL, file))
  })

  test('is refused, with the cause, if it cannot be read as text', async () => {
    const world = makeWorld().write({latin: Buffer.from(FULL, 'latin1'), big: '#'.repeat(5_000_001), 'folder/': {}})
    await expect(loadConfig(world.path('latin'))).rejects.toThrow(/latin:15:63: cannot tell this file's encoding/)
    await expect(loadConfig(world.path('big'))).rejects.toThrow('over 5 MB')
    await expect(loadConfig(world.path('folder'))).rejects.toThrow('is a folder')
    await expect(loadConfig(world.path('none'))).rejects.toMatchObject({suggestions: [expect.stringContaining('init')]})
  })

  test('is refused if its aliases or its nesting explode', async () => {
    const levels = Array.from({length: 30}, (_, n) => `x-${n + 1}: &a${n + 1} [${`*a${n}, `.repeat(9)}]`)
    expect(await reportOn(`x-0: &a0 x\n${levels.join('\n')}`)).toContain('aliases expand')
    expect(await reportOn(`a: ${'['.repeat(20_000)}`)).toContain('nested too deeply')
  })

  test('gives a value or a clear error, whatever its bytes', async () => {
    const piece = fc.constantFrom(...'\t\n\r :-,[]{}*&!|>\'"#~%@\\', '<<: ', '*common', '? ', '__proto__', '', '\n  ')
    const damaged = fc
      .array(fc.tuple(fc.nat(FULL.length), fc.nat(12), piece), {maxLength: 4})
      .map((cuts) => cuts.reduce((text, [at, length, put]) => text.slice(0, at) + put + text.slice(at + length), FULL))
    const inputs = fc.oneof({arbitrary: damaged, weight: 4}, fc.uint8Array(), fc.json())
    const property = fc.asyncProperty(inputs, async (input) => {
      const read = async () => parseConfig(decodeText(Buffer.from(input), 'f.yml').text, 'f.yml')
      await read().catch((error) => {
        expect(error.code, error.stack).toBe('CONFIG')
        expect(error.message).toMatch(/^f\.yml(:\d+:\d+: | is not a YAML file for)/m)
        expect(error.message).not.toContain('undefined')
      })
    })
    await fc.assert(property, {seed: 20, numRuns: 300})
  })
})

test('any text that we write as YAML reads back the same', async () => {
  const text = fc.oneof(
    fc.string({unit: 'binary'}),
    fc.string({unit: fc.constantFrom(...".~-1e/ :#aN'\\")}),
    fc.constantFrom('.inf', '.NaN', '~'),
  )
  const property = fc.property(text, (value) => {
    const [read] = parse(flowText([value]))
    expect(value === '~' ? (read ?? '~') : read).toBe(value)
  })
  fc.assert(property, {seed: 20, numRuns: 1000})
})

test('refresh.schema.json is current; `node scripts/schema.mjs` writes it', () => {
  expect(fs.readFileSync(`${projectRoot}/refresh.schema.json`, 'utf8')).toBe(jsonSchemaText())
})
