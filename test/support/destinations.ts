import fs from 'node:fs'
import {generateIdentity} from 'age-encryption'
import {exec, needsPermissions, needsPrograms, needsRoot} from './needs.js'
import {b2ForTest} from './stores.js'
import {filesIn} from './tree.js'
import {flipBit} from './vault.js'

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

/** rclone's crypt over the folder `drive`. One flipped bit there makes a file unreadable, and not merely wrong. */
function underCrypt(world, context, encrypt, isContent) {
  useRclone(world, context)
  const password = exec('rclone', ['obscure', 'word']).trim()
  const remote = `type = crypt\nremote = ${world.path('drive')}\nfilename_encryption = off\npassword = ${password}`
  world.write({'rclone.conf': `[secret]\n${remote}\n`})
  const makeUnreadable = (name) => {
    const flip = () => flipBit(world.path('drive', name), -1)
    flip()
    return flip
  }
  return {...onDisk(world, {type: 'rclone', remote: 'secret:backup', encrypt}, isContent), makeUnreadable}
}

/** Makes every folder on the drive append-only. New folders do not inherit that, so those for locks are made first. */
function forbidDeleting(world, context) {
  needsRoot(context)
  needsPrograms(context, 'chattr')
  world.write({'drive/': {}})
  if (world.has('drive/backup/_refresh')) world.write({'drive/backup/_refresh/locks/': {}})
  const chattr = (flag) => exec('find', [world.path('drive'), '-type', 'd', '-exec', 'chattr', flag, '{}', '+'])
  try {
    chattr('+a')
  } catch {
    context.skip('needs a file system with append-only folders')
  }
  world.cleanUps.push(() => chattr('-a'))
}

function flipMiddleBit(bytes) {
  bytes[bytes.length >> 1] ^= 1
  return bytes
}

function onDisk(world, spec, isContent) {
  return {
    spec,
    objects: () => filesIn(world.path('drive')),
    makeUnreadable(name, context) {
      needsPermissions(context)
      fs.chmodSync(world.path('drive', name), 0)
      return () => fs.chmodSync(world.path('drive', name), 0o600)
    },
    forbidDeleting: (context) => forbidDeleting(world, context),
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
 * flips one bit in the middle of the largest stored content. `makeUnreadable()` makes reading one of the `objects()` fail,
 * and gives the way back. After `forbidDeleting()`, files can be added but not removed.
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
      objects: () => b2.visible().map((file) => file.fileName),
      makeUnreadable(fileName) {
        const file = {fileName}
        b2.inject({call: 'b2_download_file_by_name', file, status: 500, retryAfter: 0, times: Infinity})
        return () => Object.assign(file, {fileName: 'none'})
      },
      forbidDeleting: () => Object.assign(b2.options, {retains: true}),
      damage: () => flipMiddleBit(packs().sort((a, b) => b.data.length - a.data.length)[0].data),
    }
  },
  async 'vault through rclone'(world, context) {
    useRclone(world, context)
    await useKeyFile(world)
    return onDisk(world, {type: 'rclone', remote: `:local:${world.path('drive/backup')}`}, isPack)
  },
  async 'vault under rclone crypt'(world, context) {
    await useKeyFile(world)
    return underCrypt(world, context, true, isPack)
  },
  'mirror under rclone crypt': async (world, context) => underCrypt(world, context, false, isCopy),
  async 'mirror through rclone'(world, context) {
    useRclone(world, context)
    return onDisk(world, {type: 'rclone', remote: `:local:${world.path('drive/backup')}`, encrypt: false}, isCopy)
  },
}
