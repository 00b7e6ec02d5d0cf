// Packages for the real managers, from loopback and from local folders.
import {createHash} from 'node:crypto'
import fs from 'node:fs'
import {createServer} from 'node:http'
import {exec} from './needs.js'

/** Gives the environment that points npm at a registry of these packages, each with a program of its name. */
export async function npmRegistry(world, names) {
  const tarballs = new Map()
  const publish = (name) => {
    const manifest = {name, version: '1.0.0', bin: {[name]: 'run.js'}}
    world.write({[`npm/${name}/package`]: null, [`npm/${name}/package/package.json`]: JSON.stringify(manifest)})
    world.write({[`npm/${name}/package/run.js`]: '#!/usr/bin/env node\n'})
    tarballs.set(name, exec('tar', ['-czf', '-', 'package'], {cwd: world.path('npm', name), encoding: 'buffer'}))
  }
  names.forEach(publish)
  const server = createServer((request, response) => {
    const [, name, file] = request.url.split('/')
    if (!tarballs.has(name)) return response.writeHead(404).end('{}')
    if (file) return response.end(tarballs.get(name))
    const shasum = createHash('sha1').update(tarballs.get(name)).digest('hex')
    const version = {name, version: '1.0.0', bin: {[name]: 'run.js'}, dist: {tarball: `${url}/${name}/it.tgz`, shasum}}
    response.setHeader('content-type', 'application/json')
    response.end(JSON.stringify({name, 'dist-tags': {latest: '1.0.0'}, versions: {'1.0.0': version}}))
  })
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  world.cleanUps.push(() => server.close())
  const url = `http://127.0.0.1:${server.address().port}`
  const env = {npm_config_registry: url, npm_config_audit: 'false', npm_config_update_notifier: 'false'}
  return {env, publish, withdraw: (name) => tarballs.delete(name)}
}

/** Gives the environment that lets pip find only these wheels, and the system's own pip. */
export function wheelFolder(world, names) {
  for (const name of names) {
    const info = `${name}-1.0.dist-info`
    const files = {
      [`${name}.py`]: `def main(): print('${name} runs')\n`,
      [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: 1.0\n`,
      [`${info}/WHEEL`]: 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
      [`${info}/entry_points.txt`]: `[console_scripts]\n${name} = ${name}:main\n`,
      [`${info}/RECORD`]: '',
    }
    for (const [path, text] of Object.entries(files)) world.write({[`wheels/${name}/${path}`]: text})
    const wheel = `../${name}-1.0-py3-none-any.whl`
    exec('python3', ['-m', 'zipfile', '-c', wheel, `${name}.py`, info], {cwd: world.path('wheels', name)})
  }
  return {
    PIP_NO_INDEX: '1',
    PIP_FIND_LINKS: world.path('wheels'),
    PIP_DISABLE_PIP_VERSION_CHECK: '1',
    PIP_NO_COMPILE: '0',
  }
}

/** Makes a repository of empty packages, given with any more lines for their control files. */
export function aptRepository(world, packages) {
  const index = Object.entries(packages).map(([name, more]) => {
    const control = `Package: ${name}\nVersion: 1\nArchitecture: all\nMaintainer: x\nDescription: x\n${more}`
    world.write({[`apt/${name}/DEBIAN/`]: {mode: 0o755}, [`apt/${name}/DEBIAN/control`]: control})
    exec('dpkg-deb', ['--build', name], {cwd: world.path('apt')})
    const deb = fs.readFileSync(world.path('apt', `${name}.deb`))
    return `${control}Filename: ./${name}.deb\nSize: ${deb.length}\nSHA256: ${createHash('sha256').update(deb).digest('hex')}\n`
  })
  world.write({'apt/Packages': index.join('\n')})
}

/** Gives a machine a root of its own, in which apt knows only that repository. */
export function useScratchApt(machine) {
  const {world} = machine
  const root = `${machine.root}.root`
  const folders =
    'etc/apt/apt.conf.d etc/apt/preferences.d var/lib/apt/lists/partial var/cache/apt/archives/partial var/log/apt var/lib/dpkg/updates var/lib/dpkg/info'
  for (const folder of folders.split(' ')) fs.mkdirSync(`${root}/${folder}`, {recursive: true})
  fs.writeFileSync(`${root}/var/lib/dpkg/status`, '')
  fs.writeFileSync(`${root}/etc/apt/sources.list`, `deb [trusted=yes] file:${world.path('apt')} ./\n`)
  const settings = [
    `Dir "${root}/"`,
    `Dir::State::status "${root}/var/lib/dpkg/status"`,
    'APT::Sandbox::User "root"',
    `DPkg::Options {"--root=${root}"; "--log=${root}/var/log/dpkg.log"; "--force-not-root"; "--force-bad-path";}`,
  ]
  fs.writeFileSync(`${root}/apt.conf`, settings.map((line) => `${line};\n`).join(''))
  machine.env.APT_CONFIG = `${root}/apt.conf`
}
