import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {exec, needsPrograms} from '../../support/needs.js'
import {makeWorld, until} from '../../support/world.js'
import {checkedNames, damage, withPython, ZIP_PROGRAMS} from '../../support/zip.js'

const destination = {type: 'zip', path: 'out/backup.zip'}
const labelOf = (folder, more = {}) => ({destination, mappings: [{from: `~/${folder}`, to: folder}], ...more})

function setUp(context, tree, labels: object = {main: labelOf('docs')}) {
  needsPrograms(context, ...ZIP_PROGRAMS)
  const world = makeWorld().config(labels)
  const zip = world.path('out/backup.zip')
  const text = (name) => exec('unzip', ['-p', zip, name])
  const beside = () => fs.readdirSync(world.path('out'))
  return {world, old: world.machine('old').write(tree), zip, text, beside}
}

describe('a zip destination', () => {
  test('is read by other programs, with modes, times and names, and restores exactly', async (context) => {
    const {world, old, zip, beside} = setUp(context, {
      'docs/run.sh': {content: 'echo hi\n'.repeat(100), mode: 0o755, mtime: 1_600_000_001},
      'docs/résumé ✓.txt': {content: 'cv', mode: 0o600, mtime: 1_500_000_000},
      'docs/large': {content: Buffer.concat([randomBytes(3e6), Buffer.alloc(3e6)]), mtime: 1_400_000_000},
      'docs/empty': {content: '', mtime: 86_400},
      'docs/nothing/': {mode: 0o750, mtime: 1_300_000_000},
      'docs/link': {link: 'run.sh'},
    })
    await old.ok(['backup'], {wrapper: ['sh', '-c', 'umask 0; exec "$@"', 'sh']})
    expect(fs.statSync(zip).mode & 0o777).toBe(0o600)
    expect(fs.statSync(zip).size).toBeLessThan(3.2e6)
    expect(beside()).toEqual(['backup.zip'])
    expect(checkedNames(zip)).toEqual(
      expect.arrayContaining([
        'main/docs/résumé ✓.txt',
        'main/links.sh',
        'main/_refresh/manifest.jsonl',
        'main/_refresh/config.yml',
      ]),
    )
    exec('unzip', ['-q', zip, '-d', world.path('unzipped')], {env: {...process.env, LC_ALL: 'C.UTF-8'}})
    expect(world.tree('unzipped/main/docs')).toEqual(old.tree('docs', {skip: ['link']}))

    const fresh = world.machine('new')
    await fresh.ok(['restore', 'refresh.yml'])
    expect(fresh.tree('docs')).toEqual(old.tree('docs'))
  })

  test('keeps names that a zip cannot hold under stand-ins, through a rewrite', async (context) => {
    const names = ['caf\udce9', 'a\\b', 'a%5Cb', 'C:/x', 'line\nbreak', 'links.sh', '_refresh/manifest.jsonl']
    const tree = Object.fromEntries(names.map((name) => [`top/${name}`, `in ${JSON.stringify(name)}`]))
    const {world, old, zip} = setUp(context, tree, {'../my label': {destination, mappings: [{from: '~/top', to: '.'}]}})
    await old.hasBackedUp()
    await old.write({'top/more': 'more'}).ok(['backup'])
    const members = checkedNames(zip)
    expect(new Set(members).size).toBe(members.length)
    expect(members.filter((name) => !/^%2e\.%2fmy%20label\/[\w%./-]*$/.test(name))).toEqual([])
    const fresh = world.machine('new')
    await fresh.ok(['restore', 'refresh.yml'])
    expect(fresh.tree('top')).toEqual(old.tree('top'))
  })

  test("keeps the day's first and the last replaced or deleted version for keep-days", async (context) => {
    const {world, old, zip, text} = setUp(context, {'docs/a': 'one', 'docs/b': 'gone', 'docs/c': 'stays'})
    await old.hasBackedUp()
    await old.write({'docs/a': 'two', 'docs/b': null}).ok(['backup'])
    await old.write({'docs/a': 'three'}).ok(['backup'])
    expect(['a', 'b'].map((name) => text(`main/_refresh/previous/*/docs/${name}`))).toEqual(['twoone', 'gone'])
    const previous = () => checkedNames(zip).filter((name) => name.includes('previous'))
    const aged = fs.readFileSync(zip, 'latin1').replace(/previous\/\d{4}(?=[^/]*\/docs\/b)/g, 'previous/2001')
    fs.writeFileSync(zip, aged, 'latin1')
    await old.ok(['backup'])
    expect(previous()).toEqual([expect.stringMatching(/docs\/a$/), expect.stringMatching(/docs\/a$/)])
    world.config({main: labelOf('docs', {'keep-days': 0})})
    await old.write({'docs/a': 'four'}).ok(['backup'])
    expect(previous()).toEqual([])
    expect(['main/docs/a', 'main/docs/c'].map(text)).toEqual(['four', 'stays'])
  })

  test('shared by labels, keeps all that no manifest listed', async (context) => {
    const {old, zip, text} = setUp(
      context,
      {'docs/a': 'a', 'work/w': 'w'},
      {main: labelOf('docs'), work: labelOf('work')},
    )
    await old.hasBackedUp()
    const additions = `zip.writestr('README', 'read me' * 9, zipfile.ZIP_BZIP2); zip.writestr('main/note', 'note')`
    withPython(zip, 'a', `${additions}; zip.writestr('main/docs/b', 'by hand'); zip.comment = b'mine'`)
    const result = await old.write({'docs/b': 'b'}).ok(['backup', '--labels', 'main'])
    expect(result.stderr).toContain('main/docs/b: no backup put this in the zip')
    checkedNames(zip)
    const names = ['work/work/w', 'main/docs/b', 'main/note', 'main/_refresh/displaced/*/docs/b']
    expect(names.map(text)).toEqual(['w', 'b', 'note', 'by hand'])
    expect(withPython(zip, 'r', `print(len(zip.read('README')), zip.comment)`)).toBe("63 b'mine'\n")
    await old.ok(['verify'])
  })

  test('names damage met in a rewrite, never restores it, and stores it again', async (context) => {
    const tree = {'docs/a': 'first secret', 'docs/b': 'b', 'work/w': 'second secret'}
    const {world, old, zip} = setUp(context, tree, {main: labelOf('docs'), work: labelOf('work')})
    await old.hasBackedUp()
    damage(zip, 'first secret')
    damage(zip, 'second secret')
    const result = await old.write({'docs/b': 'new b'}).exits(3, ['backup', '--labels', 'main'])
    expect(result.stderr).toMatch(/problem: main\/docs\/a: .*damaged/)
    expect(result.stderr).toMatch(/warning: work\/work\/w: .*damaged/)
    const fresh = world.machine('new')
    await fresh.exits(3, ['restore', 'refresh.yml', '--to', 'restored'])
    expect([world.has('restored/docs/a'), world.read('restored/docs/b')]).toEqual([false, 'new b'])
    await old.ok(['backup'])
    await old.ok(['verify'])
    checkedNames(zip)
  })

  test('is mended by verify --repair, which keeps a member that was edited on purpose', async (context) => {
    const {world, old, zip, text} = setUp(context, {'docs/a': 'first secret', 'docs/b': 'b'})
    await old.hasBackedUp()
    withPython(
      zip,
      'a',
      "zip.filelist.remove(zip.NameToInfo.pop('main/docs/b')); zip.writestr('main/docs/b', 'edited')",
    )
    damage(zip, 'first secret')
    await world.machine('new').exits(3, ['restore', 'refresh.yml', '--to', 'restored'])
    expect(['a', 'b'].filter((name) => world.has(`restored/docs/${name}`))).toEqual([])
    await old.ok(['verify', '--repair'])
    checkedNames(zip)
    expect(['main/docs/a', 'main/docs/b', '*/previous/*'].map(text)).toEqual(['first secret', 'b', 'edited'])
  })

  test('never overwrites a file that is not one of our zips', async (context) => {
    const {world, old, zip, beside} = setUp(context, {'docs/a': 'a'})
    await old.ok(['backup', '--zip', 'whole.zip'])
    const cutShort = fs.readFileSync(world.path('whole.zip')).subarray(0, -10)
    world.write({'out/': {}})
    withPython(zip, 'w', "zip.writestr('holiday.jpg', 'photo')")
    for (const content of [fs.readFileSync(zip), cutShort]) {
      world.write({'out/backup.zip': content})
      for (const args of [['backup'], ['backup', '--zip', zip]])
        expect((await old.exits(1, args)).stderr).toContain('left as it is')
      expect(fs.readFileSync(zip)).toEqual(content)
      expect(beside()).toEqual(['backup.zip'])
    }
  })

  test('inside its own source, is left out, and is not rewritten without need', async (context) => {
    const {old} = setUp(
      context,
      {'docs/a': 'a'},
      {main: labelOf('docs', {destination: {type: 'zip', path: '~/docs/all.zip'}})},
    )
    await old.hasBackedUp()
    const before = old.tree('docs')
    await old.ok(['backup'])
    expect(old.tree('docs')).toEqual(before)
    expect(checkedNames(old.path('docs/all.zip')).filter((name) => name.includes('all.zip'))).toEqual([])
  })

  test('stays as it was after a failed write or a kill, and the next run clears up', async (context) => {
    const {old, zip, beside} = setUp(context, {'docs/a': 'a'})
    await old.hasBackedUp()
    const before = fs.readFileSync(zip)
    old.write({'docs/large': randomBytes(5e6)})
    const limited = await old.exits(1, ['backup'], {wrapper: ['sh', '-c', 'ulimit -f 1024; exec "$@"', 'sh']})
    expect(limited.stderr).toContain('is as it was')
    expect(beside()).toEqual(['backup.zip'])

    fs.truncateSync(old.path('docs/large'), 3e9)
    const {child, done} = old.start(['backup'])
    await until(() => beside().some((name) => name.endsWith('.tmp')))
    child.kill('SIGKILL')
    await done
    expect(fs.readFileSync(zip)).toEqual(before)
    await old.write({'docs/large': null}).ok(['backup'])
    expect(beside()).toEqual(['backup.zip'])
  })
})

describe('backup --zip', () => {
  const labels = {main: labelOf('docs', {destination: 'mirror'}), work: labelOf('work', {destination: 'mirror'})}

  test('streams all labels to stdout, touching no destination; the zip restores by itself', async (context) => {
    const {world, old, zip} = setUp(
      context,
      {'docs/a': 'a', 'docs/large': Buffer.alloc(5e6, 'x'), 'work/w': 'w'},
      labels,
    )
    world.write({'out/backup.zip': (await old.ok(['backup', '--zip', '-'])).bytes})
    expect(checkedNames(zip)).toEqual(expect.arrayContaining(['main/docs/large', 'work/work/w']))
    expect(world.has('mirror')).toBe(false)
    await world.machine('new').ok(['restore', zip, '--to', 'restored'])
    expect(world.tree('restored')).toEqual(old.tree())
  })

  test('fails if the reader of the stream goes away', async (context) => {
    const {old} = setUp(context, {'docs/large': randomBytes(5e6), 'work/w': 'w'}, labels)
    const {child, done} = old.start(['backup', '--zip', '-'])
    child.stdout.once('data', () => child.stdout.destroy())
    expect(await done).toMatchObject({code: 1, stderr: expect.stringContaining('The zip is incomplete')})
  })

  test("replaces this machine's earlier export label by label, and never another machine's", async (context) => {
    const {world, old, zip, text} = setUp(context, {'docs/a': 'one', 'work/w': 'w'}, labels)
    await old.ok(['backup', '--zip', zip])
    await old.write({'docs/a': 'two'}).ok(['backup', '--zip', zip, '--labels', 'main'])
    const other = world.machine('new').write({'docs/a': 'other', 'work/w': 'other'})
    expect((await other.exits(1, ['backup', '--zip', zip])).stderr).toContain('from another machine')
    expect(['*/a', '*/w'].map(text)).toEqual(['two', 'w'])
  })
})
