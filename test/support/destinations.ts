import fs from 'node:fs'
import {generateIdentity} from 'age-encryption'
import {needsPrograms} from './needs.js'
import {b2ForTest} from './stores.js'
import {filesIn} from './tree.js'

/** A key file spares every test the second and a half of a passphrase. */
async function useKeyFile(world) {
  world.write({'key.txt': {content: `${await generateIdentity()}\n`, mode: 0o600}})
  world.env.COMPUTER_REFRESH_KEY_FILE = world.path('key.txt')
}

/** Without a config, rclone would make one in the homes that the tests compare. */
function useRclone(world, context) {
  needsPrograms(context, 'rclone')
  world.env.RCLONE_CONFIG = world.path('rclone.conf')
}

function flipMiddleBit(bytes) {
  bytes[bytes.length >> 1] ^= 1
  return bytes
}

function onDisk(world, spec, isContent) {
  return {
    spec,
    state: () => world.tree('drive'),
    damage() {
      const paths = filesIn(world.path('drive'))
        .filter(isContent)
        .map((path) => world.path('drive', path))
      const [largest] = paths.sort((a, b) => fs.statSync(b).size - fs.statSync(a).size)
      fs.writeFileSync(largest, flipMiddleBit(fs.readFileSync(largest)))
    },
  }
}

const isCopy = (path) => !path.includes('_refresh')
const isPack = (path) => path.includes('packs/')

/**
 * Each sets up an empty destination, before any machine is made. `state()` describes all that is stored, and `damage()`
 * flips one bit in the middle of the largest stored content.
 */
export const DESTINATIONS = {
  mirror: async (world) => onDisk(world, world.path('drive/backup'), isCopy),
  zip: async (world) => onDisk(world, {type: 'zip', path: world.path('drive/backup.zip')}, isCopy),
  async 'vault in a folder'(world) {
    await useKeyFile(world)
    return onDisk(world, {type: 'folder', path: world.path('drive/backup'), encrypt: true}, isPack)
  },
  async 'vault on B2'(world) {
    await useKeyFile(world)
    const b2 = await b2ForTest()
    Object.assign(world.env, b2.env)
    const packs = () => b2.visible().filter((file) => isPack(file.fileName))
    return {
      spec: b2.destination(),
      state: () => b2.visible().map((file) => file.fileId),
      damage: () => flipMiddleBit(packs().sort((a, b) => b.data.length - a.data.length)[0].data),
    }
  },
  async 'vault through rclone'(world, context) {
    useRclone(world, context)
    await useKeyFile(world)
    return onDisk(world, {type: 'rclone', remote: `:local:${world.path('drive/backup')}`}, isPack)
  },
  async 'mirror through rclone'(world, context) {
    useRclone(world, context)
    return onDisk(world, {type: 'rclone', remote: `:local:${world.path('drive/backup')}`, encrypt: false}, isCopy)
  },
}
