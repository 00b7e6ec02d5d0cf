import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {join} from 'node:path'
import {expect, test} from 'vitest'
import {loadConfig, parseConfig} from '../../src/config/load.js'
import {twoLaptops} from '../support/laptops.js'
import {filesIn} from '../support/tree.js'
import {projectRoot} from '../support/world.js'

const docs = ['README.md', ...filesIn(join(projectRoot, 'docs')).map((name) => `docs/${name}`)]
const textOf = (path) => fs.readFileSync(join(projectRoot, path), 'utf8')
const anchorsOf = (doc) =>
  [...textOf(doc).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

test('the library moves files, reports failures as values, and neither prints nor exits', () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/a': 'a'})
  const script = `const library = require(${JSON.stringify(join(projectRoot, 'dist/index.js'))})
    async function main() {
      const failed = await library.restore('refresh.yml')
      const saved = await library.backup(await library.loadConfig('refresh.yml'))
      process.env.HOME = ${JSON.stringify(next.root)}
      const restored = await library.restore('refresh.yml')
      const rejection = await library.loadConfig('absent.yml').catch((error) => error.exitCode)
      const codes = [failed.labels[0].error.code, saved.exitCode, restored.exitCode, rejection]
      require('fs').writeFileSync('result.json', JSON.stringify({codes, exports: Object.keys(library).sort()}))
    }
    main()`
  const {status, stdout, stderr} = spawnSync(process.execPath, ['-e', script], {
    cwd: world.root,
    env: old.env,
    encoding: 'utf8',
  })
  expect({status, stdout, stderr}).toEqual({status: 0, stdout: '', stderr: ''})
  expect(JSON.parse(world.read('result.json'))).toEqual({
    codes: ['NO_BACKUP', 0, 0, 2],
    exports: ['backup', 'cli', 'loadConfig', 'restore', 'walk'],
  })
  expect(next.read('data/a')).toBe('a')
})

test('bad usage exits 2 with a hint, as JSON too, and help and completion know the commands', async () => {
  const {old} = twoLaptops()
  expect((await old.exits(2, ['restore', '--overwrit'])).stderr).toMatch(/--overwrit\n.*--overwrite/)
  expect((await old.exits(2, ['backup', 'absent.yml', '--json'])).json()).toMatchObject({
    exitCode: 2,
    error: {code: 'CONFIG'},
  })
  expect((await old.exits(2, ['bakup'])).stderr).toMatch(/Did you mean backup/)
  expect((await old.ok(['help', 'key', 'init'])).stdout).toContain('EXAMPLES')
  await old.ok(['autocomplete', 'bash'])
  const completion = filesIn(old.root).find((path) => /functions\/bash\//.test(path))
  expect(old.read(completion)).toMatch(/restore .*--rewrite-home/)
})

test('every YAML example in the docs and in examples/ loads', async () => {
  const blocks = docs.flatMap((doc) =>
    [...textOf(doc).matchAll(/^( *)```ya?ml\n([\s\S]*?)^\1```/gm)].map((match) => [doc, match[2]]),
  )
  expect(blocks.length).toBeGreaterThan(5)
  for (const [doc, text] of blocks)
    expect((await parseConfig(text, join(projectRoot, doc))).labels, doc).not.toEqual([])
  for (const example of ['refresh.yml', 'laptop-backup/refresh.yml'])
    expect((await loadConfig(join(projectRoot, 'examples', example))).labels).toHaveLength(2)
})

test('the README lists every doc, and every link between docs leads somewhere', () => {
  for (const doc of docs.slice(1)) expect(textOf('README.md')).toContain(`(${doc})`)
  for (const doc of docs) {
    for (const [link, file, anchor] of textOf(doc).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const target = file === '' ? doc : join(doc, '..', file)
      expect(fs.existsSync(join(projectRoot, target)), `${doc}: ${link}`).toBe(true)
      if (anchor !== '') expect(anchorsOf(target), `${doc}: ${link}`).toContain(anchor)
    }
  }
})
