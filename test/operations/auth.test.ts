import {once} from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import {join} from 'node:path'
import {pipeline} from 'node:stream'
import tls from 'node:tls'
import {generateIdentity} from 'age-encryption'
import {expect, test} from 'vitest'
import {auth} from '../../src/operations/auth.js'
import {exec, needsPrograms} from '../support/needs.js'
import {b2ForTest, storeForTest, useEnvironment} from '../support/stores.js'
import {makeWorld} from '../support/world.js'

const SECRET = 'K005hush/hush+hush'
const mappings = [{from: '~/notes', to: 'notes'}]

async function setUp(server = {}) {
  const b2 = await b2ForTest(server)
  for (const key of Object.values(b2.keys)) key.secret = SECRET
  const world = makeWorld().config({
    plain: {destination: 'folder', mappings},
    private: {destination: b2.destination(), mappings},
  })
  const machine = world.machine('home')
  const folder = join(machine.state, 'credentials')
  const saved = () => (fs.existsSync(folder) ? fs.readdirSync(folder) : []).map((name) => join(folder, name))
  return {b2, world, machine, saved}
}

/** Prompts that give these answers in turn, and fail on one question more. */
function answering(...answers) {
  const next = async () => (answers.length > 0 ? answers.shift() : expect.unreachable('one question too many'))
  return {text: next, secret: next, confirm: next}
}

test('keeps a key from the environment private, prints none of it, and writes nothing to the bucket', async () => {
  const {b2, machine, saved} = await setUp()
  const env = {B2_APPLICATION_KEY_ID: 'scoped', B2_APPLICATION_KEY: SECRET}
  const first = await machine.ok(['auth', '--json'], {env})
  expect(first.json().labels).toMatchObject([
    {label: 'private', source: 'environment', savedIn: saved()[0], notices: []},
  ])
  expect(first.output).not.toContain(SECRET)
  expect(fs.statSync(saved()[0]).mode & 0o777).toBe(0o600)
  expect((await machine.ok(['auth'])).stdout).toBe('private: the saved key works for b2:test-bucket/backup\n')
  expect(b2.files.size).toBe(0)
})

test('reads a piped key as Windows saves it, and a key that fails does not replace it', async () => {
  const {machine, saved} = await setUp()
  await machine.ok(['auth'], {input: Buffer.from(`\ufeffmaster\r\n${SECRET}\r\n`, 'utf16le')})
  const before = fs.readFileSync(saved()[0], 'utf8')
  const swapped = await machine.exits(1, ['auth'], {input: `${SECRET}\nmaster\n`})
  expect(swapped.stderr).toContain('B2 does not accept the key for b2:test-bucket/backup')
  const short = await machine.exits(2, ['auth'], {input: SECRET})
  expect(short.stderr).toContain('two lines')
  expect(swapped.output + short.output).not.toContain(SECRET)
  expect(fs.readFileSync(saved()[0], 'utf8')).toBe(before)
})

test('says what is missing: a key, half of one, or a B2 label', async () => {
  const {machine, saved} = await setUp()
  expect((await machine.exits(1, ['auth'])).stderr).toContain('No B2 key was given')
  expect((await machine.exits(1, ['auth'], {env: {B2_APPLICATION_KEY: SECRET}})).stderr).toContain('is incomplete')
  expect((await machine.exits(2, ['auth', '--labels', 'plain'])).stderr).toContain('goes to B2')
  expect(saved()).toEqual([])
})

test('warns of missing rights, an expiry, a public bucket and a lifecycle rule', async () => {
  const lifecycleRules = [{fileNamePrefix: '', daysFromUploadingToHiding: 30}]
  const {b2, machine} = await setUp({lifecycleRules, bucketType: 'allPublic'})
  b2.keys.nodelete.expires = Date.UTC(2040, 0, 2)
  const {stderr} = await machine.ok(['auth'], {input: `nodelete:${SECRET}`})
  for (const text of ['deleteFiles', 'expires on 2040-01-02', 'is public', 'hides files 30 days'])
    expect(stderr).toContain(text)
})

test('asks once for labels that one key serves, and before it replaces a key that works', async () => {
  const {b2, world, machine, saved} = await setUp()
  world.config(
    Object.fromEntries(['one', 'two'].map((prefix) => [prefix, {destination: b2.destination({prefix}), mappings}])),
  )
  useEnvironment({XDG_STATE_HOME: machine.env.XDG_STATE_HOME})
  const sources = async (prompts) =>
    (await auth(world.path('refresh.yml'), {prompts})).labels.map((label) => label.source)
  expect(await sources(answering(' master ', SECRET))).toEqual(['terminal', 'terminal'])
  expect(await sources(answering(false, true, 'nodelete', SECRET))).toEqual(['saved', 'terminal'])
  expect(
    saved()
      .map((path) => JSON.parse(fs.readFileSync(path, 'utf8')).id)
      .sort(),
  ).toEqual(['master', 'nodelete'])
})

test('a store with no key asks for one if it can, keeps it only if it works, and gives it to no other endpoint', async () => {
  const {b2, machine, saved} = await setUp()
  useEnvironment({XDG_STATE_HOME: machine.env.XDG_STATE_HOME})
  await expect(storeForTest(b2.destination())).rejects.toMatchObject({code: 'B2_NO_KEY'})
  await expect(storeForTest(b2.destination(), {prompts: answering('master', 'typo')})).rejects.toThrow(
    'does not accept',
  )
  expect(saved()).toEqual([])
  await storeForTest(b2.destination(), {prompts: answering('master', SECRET)})
  expect(await (await storeForTest(b2.destination())).list('')).toEqual([])
  await expect(storeForTest((await b2ForTest()).destination())).rejects.toMatchObject({code: 'B2_NO_KEY'})
})

test('over HTTPS, the key goes only to a server whose certificate is trusted', async (context) => {
  needsPrograms(context, 'openssl')
  const {b2, world, machine} = await setUp()
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1']
  const files = ['-keyout', 'key.pem', '-out', 'cert.pem']
  exec('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject, ...files], {cwd: world.root})
  const {port} = new URL(b2.url)
  const front = tls.createServer({key: world.read('key.pem'), cert: world.read('cert.pem')}, (socket) =>
    pipeline(socket, net.connect(port, '127.0.0.1'), socket, () => {}),
  )
  await once(front.listen(0, '127.0.0.1'), 'listening')
  world.cleanUps.push(() => front.close())
  b2.url = `https://127.0.0.1:${front.address().port}`
  world.config({private: {destination: b2.destination(), mappings}})

  const input = `master\n${SECRET}\n`
  expect((await machine.exits(1, ['auth'], {input})).stderr).toMatch(/self.signed certificate/)
  expect(b2.calls).toEqual([])
  world.write({'vault.key': await generateIdentity()})
  const env = {NODE_EXTRA_CA_CERTS: world.path('cert.pem'), COMPUTER_REFRESH_KEY_FILE: world.path('vault.key')}
  await machine.ok(['auth'], {input, env})
  await machine.write({'notes/a': 'a'}).ok(['backup'], {env})
  expect(b2.uploadedBytes).toBeGreaterThan(0)
})
