import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {convert} from '../../src/config/import/import.js'
import {parseConfig} from '../../src/config/load.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

async function imported(text) {
  const {yaml, notices} = await convert(text, 'old')
  const {labels} = await parseConfig(yaml, '/repo/refresh.yml')
  return {yaml, labels, warnings: notices.map(({path, message}) => `${path}: ${message}`)}
}

const backpack = (backup) => JSON.stringify({backups: [{directories: [{path: '/a'}], remote_path: '/b', ...backup}]})

describe('paths.txt', () => {
  test('backs up just what it named, to a zip', async () => {
    const world = makeWorld()
    const home = world.machine('home (1)').write({
      'docs/a.txt': 'a',
      'docs/a.tmp': 'no',
      'docs/old/keep/b.txt': 'no',
      'docs/older/c.txt': 'c',
      'docs/[x]/d.txt': 'no',
      'docs/x/d.txt': 'd',
      'docs/cache/e': 'no',
      'docs/link': {link: '../far'},
      'far/inner/f': 'f',
      '.zshrc': 'z',
      '.bashrc': 'no',
      '$a "b" #c': 'odd',
    })
    const lines = [
      'exclude pattern \\.tmp$',
      '  # My documents',
      '\tinclude path $HOME/docs/  ',
      '',
      'include path ${HOME}/docs/x',
      'include path $HOME/docs/old/keep',
      'include path $HOME/docs/link/inner',
      'exclude path $HOME/docs/old',
      'exclude path $HOME/docs/[x]',
      'exclude pattern ^${HOME}/docs/cache',
      'include path $HOME/.zshrc',
      'include path $HOME/$a "b" #c',
    ]
    world.write({'paths.txt': Buffer.from(`\ufeff${lines.join('\r\n')}`, 'utf16le')})
    const {stdout, stderr} = await home.ok(['import', 'paths.txt'])
    expect(stdout).toContain('# My documents')
    expect(stderr).toContain('paths.txt:6: ~/docs/old/keep is left out, as line 8 excludes it')

    world.config(stdout)
    await home.ok(['backup'])
    expect(world.has('backup.zip')).toBe(true)
    const next = world.machine('next')
    await next.ok(['restore'])
    const expected = ['$a "b" #c', '.zshrc', 'docs/a.txt', 'docs/older/c.txt', 'docs/x/d.txt']
    expect(filesIn(next.root)).toEqual([...expected, 'far/inner/f'])
  })

  test('an include that matches nothing is named now, and again by the backup', async () => {
    const world = makeWorld().write({'paths.txt': 'include path $HOME/a\ninclude path $HOME/gone\n'})
    const home = world.machine('home').write({a: 'a'})
    const {yaml, notices} = (await home.ok(['import', 'paths.txt', '--json'])).json()
    expect(notices).toMatchObject([{path: 'paths.txt:2'}])
    world.config(yaml)
    expect((await home.exits(3, ['backup'])).stderr).toContain('gone')
  })

  test('is found in its usual place, and an included link stays a link', async () => {
    const world = makeWorld()
    const home = world.machine('home').write({'disk/big': 'no', 'disk/sub/a': 'a', data: {link: 'disk'}})
    expect((await home.exits(2, ['import'])).stderr).toContain('.config/backup/paths.txt does not exist')
    home.write({'.config/backup/paths.txt': 'include path $HOME/data\ninclude path $HOME/data/sub\n'})
    const {stdout, stderr} = await home.ok(['import'])
    expect(stderr).toContain('~/data is a link, and is saved as one. To save what it leads to, add ~/disk')
    world.config(stdout)
    expect((await home.ok(['files', '-a'])).stdout).toBe(`${home.path('data')}\n${home.path('disk/sub/a')}\n`)
  })

  test('names a slip in a path or pattern, unless the path exists as it is', async () => {
    const world = makeWorld().write({'“real”/a': ''})
    const lines = [
      `include path ${world.path('“real”')}`,
      'exclude pattern “\\.tmp$”',
      'exclude pattern "\\.log$"',
      'exclude path /a/“b c”',
      'exclude pattern \\.bak$',
    ]
    expect((await imported(lines.join('\n'))).warnings).toEqual([
      expect.stringMatching(/^old:2: .* has curly quotes/),
      expect.stringMatching(/^old:3: .* has quotes/),
      expect.stringMatching(/^old:4: .* has curly quotes/),
    ])
    await expect(convert('include path /a\ninclude path “/a b”\n', 'old')).rejects.toThrow('Remove the quotes')
  })

  test('reports every bad line', async () => {
    const text = 'include /a\ninclude path "/a b"\ninclude path ~/a\nexclude path $TMP/a\nexclude pattern (\n'
    const {message, exitCode} = await convert(text, 'old').catch((error) => error)
    expect(exitCode).toBe(2)
    expect(message.match(/^old:\d+:\d+/gm)).toEqual(['old:1:1', 'old:2:14', 'old:3:14', 'old:4:14', 'old:5:17'])
    expect(message).toContain('Remove the quotes')
    await expect(convert('exclude path /a\n', 'old')).rejects.toThrow('includes nothing')
  })
})

describe("Backpack's JSON", () => {
  test('backs up by its rules: files only, first match, copy by default', async () => {
    const world = makeWorld()
    const home = world.machine('home').write({
      'app/keep.log': 'k',
      'app/other.log': 'no',
      'app/logs/a.txt': 'a',
      'app/feedback.txt': 'not a database',
      'two/app/b': 'b',
    })
    const rules = [
      ['^keep', 'copy'],
      ['log$|^logs$', 'ignore'],
      ['.*db', 'sqlite'],
    ].map(([regex, command]) => ({regex, command}))
    world.write({
      'backpack.json': `// Mine\n{"version": 1, "backups": [{ /* one */
        "directories": [{"path": "${home.path('app')}/", "file_rules": ${JSON.stringify(rules)}}, {"path": "${home.path('two/app')}"},],
        "remote_path": "${world.path('out')}", "schedule": {"daily": ["01:00"], "every": "30m"},}]}`,
    })
    const {stdout, stderr} = await home.ok(['import', 'backpack.json'])
    expect(stderr).toContain('~/two/app is stored under app-2')
    world.config(stdout)
    await home.ok(['backup'])
    const copies = filesIn(world.path('out')).filter((path) => path.startsWith('app'))
    expect(copies).toEqual(['app/feedback.txt', 'app/keep.log', 'app/logs/a.txt', 'app-2/b'])
    expect(fs.readFileSync(world.path('out/app/feedback.txt'), 'utf8')).toBe('not a database')
    expect((await parseConfig(stdout, 'r.yml')).labels[0].schedule).toMatchObject({
      daily: [{hour: 1}],
      everyMs: 1_800_000,
    })
  })

  test.each(['nas', 'nas:'])('the remote %s gets plain copies', async (name) => {
    const {labels} = await imported(backpack({rclone_remote: name, remote_path: 'x/y', schedule: null}))
    expect(labels[0].destination).toMatchObject({type: 'rclone', remote: 'nas:x/y', encrypt: false})
  })

  test.each([
    ['nas:bucket/x', {type: 'rclone', remote: 'nas:bucket/x'}],
    [':local:/x', {type: 'rclone', remote: ':local:/x'}],
    ['/mnt/a:b', {type: 'folder', path: '/mnt/a:b'}],
    ['./a:b', {type: 'folder'}],
  ])('the remote_path %s means what it does to rclone', async (path, destination) => {
    expect((await imported(backpack({remote_path: path}))).labels[0].destination).toMatchObject(destination)
  })

  test('a link to a file is saved as that file, and an ignored link to a folder is not entered', async () => {
    const world = makeWorld()
    const links = {'d/cert': {link: '../out/cert'}, 'd/huge': {link: '../far'}, 'd/other': {link: '../near'}}
    const home = world.machine('home').write({'out/cert': 'pem', 'far/a': 'no', 'near/b': 'b', ...links})
    const directories = [{path: home.path('d'), file_rules: [{regex: '^huge$', command: 'ignore'}]}]
    const {yaml, warnings} = await imported(backpack({directories, remote_path: world.path('bk')}))
    expect(warnings).toEqual([expect.stringContaining('d/other is a link to a folder')])
    world.config(yaml)
    await home.hasBackedUp()
    expect([filesIn(world.path('bk/d')), world.read('bk/d/cert')]).toEqual([['cert', 'other/b'], 'pem'])
  })

  test('says what it could not carry over', async () => {
    const {labels, warnings, yaml} = await imported(
      backpack({hooks: ['x'], schedule: {daily: ['25:00', '2:00'], every: 'often'}}),
    )
    expect(warnings.join('\n')).toMatch(/"hooks".*\n.*"25:00".*\n.*"often"/)
    expect(yaml).toMatch(/^# .*"hooks"/m)
    expect(labels[0].schedule).toEqual({daily: [{hour: 2, minute: 0}], continuous: false})
  })

  test('names a slip in a path or regex', async () => {
    const directories = [{path: '/a/“b”', file_rules: [{regex: '“\\.tmp$”', command: 'ignore'}]}]
    const {warnings} = await imported(backpack({directories, remote_path: '/mnt/‘usb’'}))
    expect(warnings).toEqual(Array(3).fill(expect.stringContaining('has curly quotes')))
  })

  test('text from the file stays text in the YAML', async () => {
    const path = "/a\nb: {c}/it's #1\x1b"
    const {labels, yaml} = await imported(backpack({directories: [{path, 'x\ny: z': 1}]}))
    expect(labels).toMatchObject([{mappings: [{from: path, to: "it's #1\x1b"}]}])
    expect(yaml).not.toContain('\x1b')
  })

  test.each([
    ['{"backups": [\n{"a" 1}]}', 'old:2:6: this is not valid JSON: colon expected'],
    ['{"backups": [{“remote_path”: "/b"}]}', 'Type a straight quote'],
    ['{“backups”: []}', 'Type a straight quote'],
    ['{"directories": []}', 'needs "backups"'],
    ['[{"backups": []}]', 'must be a JSON object'],
    ['```json\n{"backups": []}\n```', 'starts with ```'],
    ['{"backups": []}', 'backs up nothing'],
    [backpack({remote_path: ''}), 'remote_path has no value'],
    [
      backpack({directories: [{path: '/a', file_rules: [{regex: 'a', command: 'move'}]}]}),
      'Use copy, sqlite or ignore',
    ],
    [backpack({directories: [{path: '/a', file_rules: [{regex: '(', command: 'copy'}]}]}), 'regex is not valid'],
    [backpack({remote_path: ':sftp,pass=hunter2:x'}), 'a secret does not belong'],
    [backpack({rclone_remote: ':sftp,pass=hunter2'}), 'a secret does not belong'],
  ])('refuses %s', async (text, expected) => {
    const {message, exitCode} = await convert(text, 'old').catch((error) => error)
    expect([exitCode, message]).toEqual([2, expect.stringContaining(expected)])
    expect(message).not.toContain('hunter2')
  })
})
