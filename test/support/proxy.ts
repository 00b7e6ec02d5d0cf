import fs from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import tls from 'node:tls'
import {exec, needsPrograms} from './needs.js'

async function listening(world, server) {
  const sockets = new Set()
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})))
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  world.cleanUps.push(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return server.address().port
}

function joinTo(port, socket) {
  const far = net.connect(port, '127.0.0.1').on('error', () => socket.destroy())
  socket.on('error', () => {}).on('close', () => far.destroy())
  socket.pipe(far).pipe(socket)
}

/** Puts HTTPS in front of the loopback B2 server. Gives its address, and the certificate that a client must trust. */
export async function behindTls(world, b2, context) {
  needsPrograms(context, 'openssl')
  const [key, cert] = [world.path('tls.key'), world.path('tls.pem')]
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=b2 -addext'.split(' ')
  exec('openssl', [...request, 'subjectAltName=DNS:localhost,IP:127.0.0.1', '-keyout', key, '-out', cert])
  const pem = {key: fs.readFileSync(key), cert: fs.readFileSync(cert)}
  const port = await listening(
    world,
    tls.createServer(pem, (socket) => joinTo(new URL(b2.url).port, socket)),
  )
  b2.options.publicUrl = `https://localhost:${port}`
  return {endpoint: b2.options.publicUrl, cert}
}

/** A proxy on loopback, whose tunnels lead only to loopback. A test may set `answer` to a status, or to 'nothing'. */
export async function startProxy(world, login = undefined) {
  const proxy = {host: '', tunnels: [], answer: 200}
  const server = http.createServer().on('connect', ({url, headers}, socket) => {
    proxy.tunnels.push(url)
    if (proxy.answer === 'nothing') return
    const status = login && headers['proxy-authorization'] !== `Basic ${btoa(login)}` ? 407 : proxy.answer
    socket.write(`HTTP/1.1 ${status} ${http.STATUS_CODES[status]}\r\n\r\n`)
    if (status === 200) joinTo(url.split(':').at(-1), socket)
    else socket.end()
  })
  proxy.host = `127.0.0.1:${await listening(world, server)}`
  return proxy
}
