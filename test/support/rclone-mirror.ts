import {spawn} from 'node:child_process'
import {expect, vi} from 'vitest'
import {openRcloneMirror} from '../../src/destinations/mirror/rclone/files.js'
import {Daemon} from '../../src/destinations/rclone/daemon.js'
import {backup} from '../../src/operations/backup/backup.js'
import {exec} from './needs.js'
import {b2ForTest, useEnvironment} from './stores.js'
import {filesIn} from './tree.js'
import {makeWorld, until} from './world.js'

/** Has rclone serve the world's `remote` folder on loopback, and gives the remote that reaches it. */
async function serve(world, protocol: 'sftp' | 'webdav') {
  world.write({'remote/': {}})
  const flags = [
    '--addr=127.0.0.1:0',
    '--user=me',
    '--pass=word',
    `--cache-dir=${world.path('cache')}`,
    '--dir-cache-time=0s',
  ]
  const server = spawn('rclone', ['serve', protocol, world.path('remote'), ...flags])
  world.cleanUps.push(() => server.kill('SIGKILL'))
  let log = ''
  server.stderr.on('data', (text) => {
    log += text
  })
  await until(() => /127\.0\.0\.1:\d+\D/.test(log))
  const [, port] = /127\.0\.0\.1:(\d+)/.exec(log)
  world.env[`RCLONE_${protocol.toUpperCase()}_PASS`] = exec('rclone', ['obscure', 'word']).trim()
  const options =
    protocol === 'sftp' ? `host=127.0.0.1,port=${port},disable_hashcheck` : `url='http://127.0.0.1:${port}'`
  return `:${protocol},user=me,${options}:`
}

/** A home whose ~/files goes to a plain mirror: on a local folder, or on a server on loopback. */
export async function remoteMirror(kind: 'folder' | 'object store' | 'sftp' | 'webdav' = 'folder', settings = {}) {
  const world = makeWorld()
  const b2 = kind === 'object store' ? await b2ForTest() : undefined
  const served = kind === 'sftp' || kind === 'webdav' ? await serve(world, kind) : undefined
  if (b2) Object.assign(world.env, {RCLONE_B2_ENDPOINT: b2.url, RCLONE_B2_ACCOUNT: 'master', RCLONE_B2_KEY: 'secret'})
  const home = world.machine('home')
  useEnvironment(home.env)
  const remote = served ?? (b2 ? `:b2:${b2.bucketName}/remote` : `:local:${world.path('remote')}`)
  const destination = {type: 'rclone', remote, encrypt: false, ...settings}
  const label = {destination, mappings: [{from: '~/files', to: 'files'}]}
  world.config({main: label})
  const open = () => openRcloneMirror({limit: 0, ...destination}, {label: 'main', keepDays: 30, notify() {}})
  return {
    world,
    home,
    b2,
    label,
    open,
    /** In this process, so that it can be watched. Gives the label's outcome. */
    backUp: async () => (await backup(world.path('refresh.yml'))).labels[0],
    /** Every file on the remote with its text, as somebody who browses it finds them. */
    shown() {
      if (b2) return Object.fromEntries(b2.visible().map((file) => [file.fileName.slice(7), String(file.data)]))
      return Object.fromEntries(filesIn(world.path('remote')).map((path) => [path, world.read(`remote/${path}`)]))
    },
    /** Every file of the latest backup with its text, checked against its hash. */
    async saved() {
      const mirror = await open()
      try {
        const latest = await mirror.read()
        const files = latest.manifest.entries.filter((entry) => entry.type === 'file')
        const rows = await Promise.all(files.map(async (file) => [file.path, String(await latest.contents(file))]))
        return Object.fromEntries(rows)
      } finally {
        await mirror.close()
      }
    },
  }
}

export const outsideOwnFolder = (files) =>
  Object.fromEntries(Object.entries(files).filter(([path]) => !/^(_refresh\/|links\.sh$)/.test(path)))

const BEFORE = {'files/same': 's', 'files/edited': 'old', 'files/gone/a': 'g', 'files/shape': 'a file'}
const AFTER = {'files/same': 's', 'files/edited': 'new', 'files/new/b': 'n', 'files/shape/c': 'in a folder'}
const CHANGING = /copyfile|movefile|deletefile|purge|sync\//

/**
 * Stops a second backup dead after `steps` changes to the remote, then checks what readers see and that the next
 * backup mends it. Gives which version was seen, or 'finished' if the backup needed no more steps than that.
 */
export async function cutShortAfter(kind, steps) {
  const {home, backUp, shown, saved} = await remoteMirror(kind)
  home.write(BEFORE)
  await backUp()
  home.write({'files/gone': null, 'files/shape': null, 'files/edited': null}).write(AFTER)

  const {request} = Daemon.prototype
  let left = steps
  const spy = vi.spyOn(Daemon.prototype, 'request').mockImplementation(function (path, ...rest) {
    if (CHANGING.test(path)) left--
    return left < 0 ? Promise.reject(new Error('killed')) : request.call(this, path, ...rest)
  })
  await backUp().finally(() => spy.mockRestore())
  if (left >= 0) return 'finished'

  const seen = await saved()
  expect([BEFORE, AFTER]).toContainEqual(seen)
  expect(await backUp()).not.toHaveProperty('error')
  const {'links.sh': _, ...files} = shown()
  expect(files).toEqual({
    ...AFTER,
    '_refresh/previous/files/edited': 'old',
    '_refresh/previous/files/gone/a': 'g',
    '_refresh/previous/files/shape': 'a file',
    '_refresh/.gitignore': expect.any(String),
    '_refresh/labels/main/config.yml': expect.any(String),
    '_refresh/labels/main/manifest.jsonl': expect.any(String),
    '_refresh/labels/main/manifest.spare.jsonl': expect.any(String),
    '_refresh/labels/main/previous.json': expect.any(String),
  })
  return seen['files/edited']
}
