import {spawn} from 'node:child_process'
import fs from 'node:fs'
import {createServer} from 'node:net'
import {userInfo} from 'node:os'
import {findProgram} from '../../src/system/programs.js'
import {exec, isRoot, needsPrograms} from './needs.js'

/**
 * A real sshd on loopback, with keys and a config of the world's own, which lets in one key. Each connection gets an
 * `sshd -i`, so there is no port to guess and no daemon to outlive the test.
 */
export async function startSshd(world, context) {
  needsPrograms(context, 'ssh', 'ssh-keygen', 'sshd', ...(isRoot ? ['unshare'] : []))
  const path = (name) => world.path('sshd', name)
  world.write({'sshd/': {}})
  for (const name of ['host', 'user']) exec('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', path(name)])
  const settings = [
    `HostKey ${path('host')}`,
    `AuthorizedKeysFile ${path('user.pub')}`,
    `SetEnv HOME=${path('')}`,
    'AuthenticationMethods publickey',
    'DisableForwarding yes',
    'PermitUserRC no',
    'StrictModes no',
    'UsePAM no',
  ]
  fs.writeFileSync(path('config'), `${settings.join('\n')}\n`)
  const sshd = [findProgram('sshd'), '-i', '-f', path('config'), '-E', path('log')]
  // As root it wants /run/sshd, which it gets in a mount namespace of its own.
  const inNamespace = [
    'unshare',
    '-m',
    'sh',
    '-c',
    'mount -t tmpfs -o mode=755 none /run && mkdir /run/sshd && exec "$@"',
    'sh',
  ]
  const [program, ...args] = isRoot ? [...inNamespace, ...sshd] : sshd
  const server = createServer({pauseOnConnect: true}, (socket) => {
    const child = spawn(program, args, {stdio: [socket, socket, 'ignore']})
    socket.destroy()
    world.cleanUps.push(() => child.kill())
  })
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening))
  world.cleanUps.push(() => server.close())
  const {port} = server.address()
  return {
    port,
    user: userInfo().username,
    key: fs.readFileSync(path('user'), 'utf8'),
    knownHost: `[127.0.0.1]:${port} ${fs.readFileSync(path('host.pub'), 'utf8')}`,
  }
}
