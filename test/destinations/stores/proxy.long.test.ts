import fs from 'node:fs'
import {expect, onTestFinished, test} from 'vitest'
import {loadConfig} from '../../../src/config/load.js'
import {B2Store} from '../../../src/destinations/vault/stores/b2/b2-store.js'
import {isExempt} from '../../../src/destinations/vault/stores/b2/tunnel.js'
import {launchOf} from '../../../src/operations/service/launch.js'
import {checkUnattended} from '../../../src/operations/service/unattended.js'
import {proxyVariables} from '../../../src/system/proxy.js'
import {behindTls, startProxy} from '../../support/proxy.js'
import {b2ForTest, fakeClock, useEnvironment} from '../../support/stores.js'
import {noise, vaultWorld} from '../../support/vault.js'
import {until} from '../../support/world.js'

const PASSWORD = 'hunter/2@#%'

async function setUp(context) {
  const b2 = await b2ForTest()
  const {world, main, machine} = await vaultWorld({env: b2.env})
  const {endpoint, cert} = await behindTls(world, b2, context)
  const proxy = await startProxy(world, `sam:${PASSWORD}`)
  const destination = b2.destination({endpoint})
  world.config({main: {...main, destination}})
  world.env.NODE_EXTRA_CA_CERTS = cert
  const address = `http://sam:${encodeURIComponent(PASSWORD)}@${proxy.host}`
  return {world, b2, proxy, address, destination, machine, old: machine().write({'data/a': noise(3000)})}
}

test('a backup and a restore go through the proxy, on few connections, unless NO_PROXY names the host', async (context) => {
  const {b2, proxy, address, destination, old, machine} = await setUp(context)
  await old.ok(['backup'], {env: {HTTPS_PROXY: address}})
  expect(new Set(proxy.tunnels)).toEqual(new Set([new URL(destination.endpoint).host]))
  expect(proxy.tunnels.length).toBeLessThan(b2.calls.length / 3)
  for (const [env, isUsed] of [
    [{https_proxy: `sam:${PASSWORD}@${proxy.host}`}, true],
    [{HTTPS_PROXY: address, NO_PROXY: 'other.invalid,host'}, true],
    [{HTTPS_PROXY: address, NO_PROXY: 'other.invalid, LOCALHOST'}, false],
    [{HTTPS_PROXY: address, no_proxy: '*'}, false],
    [{HTTP_PROXY: address}, false],
  ]) {
    proxy.tunnels.length = 0
    const blank = machine()
    expect((await blank.ok(['restore'], {env})).stderr).not.toMatch(/Warning/)
    expect(blank.tree('data')).toEqual(old.tree('data'))
    expect(proxy.tunnels.length > 0, JSON.stringify(env)).toBe(isUsed)
  }
})

test('a domain in NO_PROXY stands for the hosts in it', () => {
  for (const [NO_PROXY, exempt] of Object.entries({'b2.invalid': true, '.b2.invalid': true, '2.invalid': false})) {
    useEnvironment({https_proxy: 'http://127.0.0.1:9', no_proxy: '', NO_PROXY})
    expect(isExempt(new URL('https://api.b2.invalid')), NO_PROXY).toBe(exempt)
  }
})

test('trouble with the proxy or the certificate is named, and the password never is', async (context) => {
  const {b2, proxy, address, old} = await setUp(context)
  const failsWith = async (env, says) => {
    const {output} = await old.exits(1, ['backup'], {env: {DEBUG: '*proxy*', ...env}})
    expect(output).toMatch(says)
    expect(output).not.toMatch(/hunter/)
  }
  await failsWith({HTTPS_PROXY: `http://sam:hunter3@${proxy.host}`}, `The proxy ${proxy.host} wants a user name`)
  await failsWith({HTTPS_PROXY: address.replace('http', 'socks5')}, 'SOCKS is not supported')
  await failsWith({HTTPS_PROXY: 'http://sam:hunter2'}, 'is not the address of')
  await failsWith({NODE_EXTRA_CA_CERTS: ''}, /certificate shown for localhost.*self.signed.*NODE_EXTRA_CA_CERTS/s)
  await failsWith({NODE_EXTRA_CA_CERTS: '', HTTPS_PROXY: address}, /certificate .* through the proxy/)
  proxy.answer = 403
  await failsWith({HTTPS_PROXY: address}, 'refuses to connect to localhost (403)')
  expect(b2.calls).toEqual([])
})

test('a proxy that fails or stays silent is tried three times, and Ctrl-C does not wait for it', async (context) => {
  const {proxy, address, destination, old} = await setUp(context)
  useEnvironment({https_proxy: address, no_proxy: '', NO_PROXY: ''})
  for (const answer of [502, 'nothing']) {
    Object.assign(proxy, {answer, tunnels: []})
    const key = {id: 'master', secret: 'secret'}
    const store = new B2Store({...destination, limit: 0}, {key, notify() {}, clock: fakeClock(), idleMs: 500})
    onTestFinished(() => store.close())
    await expect(store.list('')).rejects.toThrow(`through the proxy ${proxy.host}`)
    await until(() => proxy.tunnels.length === 3)
  }
  const {child, done} = old.start(['backup'], {env: {HTTPS_PROXY: address}})
  await until(() => proxy.tunnels.length === 4)
  child.kill('SIGINT')
  expect((await done).code).toBe(130)
})

test("a service gets the proxy and the certificate, and the proxy's password stays out of its file", async (context) => {
  const {world, proxy, address, old} = await setUp(context)
  const file = world.path('refresh.yml')
  await old.ok(['auth'])
  Object.assign(old.env, {HTTPS_PROXY: address, no_proxy: 'other.invalid'})
  const notices = []
  const {environment} = await old.within(async () => {
    const config = await loadConfig(file)
    await checkUnattended({config, label: config.labels[0], notify: (notice) => notices.push(notice)})
    return launchOf(file)
  })
  expect(environment).toMatchObject({HTTPS_PROXY: `http://${proxy.host}`, no_proxy: 'other.invalid'})
  expect(fs.statSync(notices[0].path).mode & 0o777).toBe(0o600)

  for (const name of Object.keys(old.env)) old.env[name] = environment[name]
  await old.ok(['backup'])
  expect(proxy.tunnels).not.toEqual([])
  expect(await old.within(proxyVariables)).toEqual({HTTPS_PROXY: address})
})
