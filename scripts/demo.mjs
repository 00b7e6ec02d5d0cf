// Moves a made-up home to another with examples/refresh.yml, in a temporary folder, and compares the two.
import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {dirname, join} from 'node:path'
import {fileURLToPath} from 'node:url'

const project = fileURLToPath(new URL('..', import.meta.url))
const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'refresh-demo-')))
const [oldHome, newHome] = ['old-home', 'new-home'].map((name) => join(scratch, name))

const SAVED = {
  '.zshrc': 'export PATH="$HOME/bin:$PATH"\n',
  '.gitconfig': '[pull]\n\trebase = true\n',
  '.config/nvim/init.lua': 'vim.o.number = true\n',
  '.gradle/gradle.properties': 'org.gradle.parallel=true\n',
  'bin/hello': '#!/bin/sh\necho hello\n',
  'Notes/ideas.md': '# Ideas\n',
  'Notes/recipes/crème brûlée.md': 'Cream, eggs, sugar.\n',
  '.ssh/id_demo': 'not a real key\n',
  'Applications/Editor.app/binary': 'made up\n',
  'src/shop/package.json': '{}\n',
  'src/shop/.env': 'API_TOKEN=made-up\n',
  'src/shop/.idea/workspace.xml': '<project/>\n',
}
const LEFT_BEHIND = ['.cache/thumbnails/a.png', 'src/shop/node_modules/lib/index.js']

function makeSampleHome() {
  for (const [path, content] of [...Object.entries(SAVED), ...LEFT_BEHIND.map((path) => [path, ''])]) {
    fs.mkdirSync(dirname(join(oldHome, path)), {recursive: true})
    fs.writeFileSync(join(oldHome, path), content)
    fs.utimesSync(join(oldHome, path), new Date('2024-05-01'), new Date('2024-05-01'))
  }
  for (const [path, mode] of [
    ['bin/hello', 0o755],
    ['.ssh', 0o700],
    ['.ssh/id_demo', 0o600],
  ])
    fs.chmodSync(join(oldHome, path), mode)
  fs.mkdirSync(join(oldHome, 'Notes/empty'))
  // The signs by which audit knows that Dropbox syncs a folder.
  fs.mkdirSync(join(oldHome, 'Dropbox/.dropbox.cache'), {recursive: true})
  fs.writeFileSync(join(oldHome, 'Dropbox/.dropbox'), '{}')
  fs.symlinkSync(join(oldHome, 'Notes/ideas.md'), join(oldHome, 'Notes/latest'))
}

function run(home, ...args) {
  console.log(`\n${home === oldHome ? 'old' : 'new'}$ computer-refresh ${args.join(' ')}`)
  const env = {
    PATH: process.env.PATH,
    TERM: process.env.TERM,
    NO_COLOR: process.env.NO_COLOR,
    HOME: home,
    COMPUTER_REFRESH_PASSPHRASE: 'a passphrase for the demo',
  }
  execFileSync(process.execPath, [join(project, 'bin/run'), ...args], {cwd: project, env, stdio: 'inherit'})
}

function describe(home, path) {
  const stats = fs.lstatSync(join(home, path), {throwIfNoEntry: false})
  if (!stats) return 'absent'
  if (stats.isSymbolicLink()) return fs.readlinkSync(join(home, path)).replace(home, '~')
  return stats.isDirectory()
    ? `${stats.mode}`
    : `${stats.mode} ${stats.mtimeMs} ${fs.readFileSync(join(home, path), 'hex')}`
}

try {
  makeSampleHome()
  run(oldHome, 'backup', 'examples/refresh.yml')
  run(oldHome, 'audit', 'examples/refresh.yml')
  console.log('\n(Dropbox brings the backup to the new machine.)')
  fs.cpSync(join(oldHome, 'Dropbox'), join(newHome, 'Dropbox'), {recursive: true})
  run(newHome, 'restore', 'examples/refresh.yml', '--all')

  console.log('\nContents, modes, times and links in the two homes:')
  const paths = [...Object.keys(SAVED), '.ssh', 'Notes/empty', 'Notes/latest'].sort()
  const differing = paths.filter((path) => describe(oldHome, path) !== describe(newHome, path))
  for (const path of paths) console.log(`  ${differing.includes(path) ? 'DIFFERS' : 'same'}  ~/${path}`)
  const strays = LEFT_BEHIND.filter((path) => describe(newHome, path) !== 'absent')
  for (const path of strays) console.log(`  SHOULD NOT BE HERE  ~/${path}`)
  process.exitCode = differing.length + strays.length === 0 ? 0 : 1
  console.log(
    process.exitCode ? '\nThe two homes do not match.' : `\nThe two homes match in all ${paths.length} paths.`,
  )
} finally {
  fs.rmSync(scratch, {recursive: true, force: true})
}
