// The inputs of the benchmarks. All are seeded, so every run gets the same bytes.
import {execFileSync} from 'node:child_process'
import {createCipheriv} from 'node:crypto'
import fs from 'node:fs'
import {dirname, join} from 'node:path'

function seededRandom() {
  const stream = createCipheriv('aes-128-ctr', Buffer.alloc(16, 1), Buffer.alloc(16))
  const bytes = (count) => stream.update(Buffer.alloc(count))
  const fraction = () => (bytes(4).readUInt32LE() + 0.5) / 2 ** 32
  return {
    bytes,
    below: (limit) => Math.floor(fraction() * limit),
    logNormal: (mu, sigma) =>
      Math.exp(mu + sigma * Math.sqrt(-2 * Math.log(fraction())) * Math.cos(2 * Math.PI * fraction())),
  }
}

export function write(path, content) {
  fs.mkdirSync(dirname(path), {recursive: true})
  fs.writeFileSync(path, content)
}

export function standardPath(index) {
  return `p${Math.floor(index / 1000)}/m${Math.floor(index / 100) % 10}/s${Math.floor(index / 10) % 10}/f${index}.txt`
}

/** The standard tree: ten files a folder, log-normal sizes, a fifth incompressible. 50,000 files are about 330 MB. */
export function makeStandardTree(root, count) {
  const random = seededRandom()
  const words = Array.from({length: 5000}, () =>
    String.fromCharCode(...random.bytes(2 + random.below(9)).map((byte) => 97 + (byte % 26))),
  )
  const text = Buffer.from(Array.from({length: 600_000}, () => words[random.below(words.length)]).join(' '))
  for (let index = 0; index < count; index++) {
    const size = Math.min(Math.floor(random.logNormal(7.8, 1.4)), 1 << 20)
    const start = random.below(text.length - size)
    write(join(root, standardPath(index)), index % 5 ? text.subarray(start, start + size) : random.bytes(size))
  }
}

export function makeLargeFile(root, megabytes) {
  const random = seededRandom()
  write(join(root, 'large.bin'), '')
  for (let done = 0; done < megabytes; done += 50) fs.appendFileSync(join(root, 'large.bin'), random.bytes(50_000_000))
}

/** Git checkouts, each with 100 source files in 20 folders, a .env, an .idea and 200 files of node_modules. */
export function makeProjects(root, count) {
  for (let project = 0; project < count; project++) {
    const put = (path, content = 'x\n') => write(join(root, `project${project}`, path), content)
    for (let file = 0; file < 100; file++) put(`src/part${file % 19}/file${file}.js`)
    for (let file = 0; file < 200; file++) put(`node_modules/package${file % 40}/file${file}.js`)
    for (const path of ['.env', '.idea/workspace.xml', '.idea/modules.xml', 'package.json']) put(path)
    put('.git/HEAD', 'ref: refs/heads/main\n')
    put(
      '.git/config',
      `[core]\n\trepositoryformatversion = 0\n[remote "origin"]\n\turl = https://example.com/project${project}.git\n`,
    )
    for (const folder of ['objects', 'refs/heads'])
      fs.mkdirSync(join(root, `project${project}/.git`, folder), {recursive: true})
  }
}

function makePhotos(folder, count, random) {
  for (let index = 0; index < count; index++)
    write(join(folder, `${2000 + (index % 20)}/IMG_${index}.jpg`), random.bytes(2_000_000 + random.below(6_000_000)))
}

/** 200 photos of 2 to 8 MB, and a disk image of 500 MB in which noise, text and zeros take turns. */
export function makeMedia(root) {
  const random = seededRandom()
  makePhotos(join(root, 'photos'), 200, random)
  const stretches = [() => random.bytes(5e6), () => random.bytes(2.5e6).toString('hex'), () => Buffer.alloc(5e6)]
  for (let index = 0; index < 100; index++) fs.appendFileSync(join(root, 'disk.img'), stretches[index % 3]())
}

/** 30 repositories with node_modules, 100 photos, 10,000 documents, 5,000 small settings and a cache. */
export function makeRealisticHome(home, remotes) {
  const random = seededRandom()
  for (let index = 0; index < 30; index++) {
    makeRepository(join(home, `src/project${index}`), join(remotes, `project${index}.git`), 2000)
    write(join(home, `src/project${index}/.env`), `PORT=${3000 + index}\n`)
  }
  markSynced(remotes)
  makePhotos(join(home, 'Pictures'), 100, random)
  makeStandardTree(join(home, 'Documents'), 10_000)
  for (let index = 0; index < 5000; index++) {
    write(join(home, `.config/program${index % 200}/part${index % 7}/${index}.conf`), `size = ${index}\n`)
    write(join(home, `.cache/program${index % 20}/${index}`), random.bytes(2000))
  }
  for (const name of ['.zshrc', '.vimrc', '.tmux.conf']) write(join(home, name), '# settings\n')
}

/** A clone of a new remote, with 100 files in 20 folders, three commits, and a node_modules that git ignores. */
export function makeRepository(folder, remote, modules = 200) {
  const env = {PATH: process.env.PATH, HOME: folder, GIT_CONFIG_NOSYSTEM: '1'}
  const identity = ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.com']
  const git = (...args) => execFileSync('git', [...identity, ...args], {cwd: folder, env, stdio: 'ignore'})
  write(join(folder, '.gitignore'), 'node_modules\n.env\n')
  write(join(folder, 'package.json'), '{}\n')
  git('init', '-b', 'main')
  for (let commit = 0; commit < 3; commit++) {
    for (let file = commit; file < 100; file += 3)
      write(join(folder, `src/part${file % 19}/file${file}.js`), `// ${folder} ${file}\n`.repeat(40))
    git('add', '.')
    git('commit', '-m', `Part ${commit}`)
  }
  for (let file = 0; file < modules; file++)
    write(join(folder, `node_modules/package${file % 40}/file${file}.js`), 'x\n')
  git('init', '--bare', '-b', 'main', remote)
  git('remote', 'add', 'origin', `file://${remote}`)
  git('push', '-u', 'origin', 'main')
  git('-C', remote, 'gc')
}

/** Gives a folder the signs of Dropbox, so that what is in it counts as off this machine. */
export function markSynced(folder) {
  write(join(folder, '.dropbox'), '{"tag": "dropbox"}')
  fs.mkdirSync(join(folder, '.dropbox.cache'), {recursive: true})
}
