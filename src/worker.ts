import {serveTasks} from './system/threads.js'

void serveTasks({
  hash: async () => (await import('./system/hash-files.js')).hashTask,
  look: async () => (await import('./operations/shared/backup-plan/look-task.js')).lookTask,
  secrets: async () => (await import('./catalogue/secrets/in-files.js')).secretsTask,
  'mirror-store': async () => (await import('./destinations/mirror/disk/store-task.js')).storeTask,
  'mirror-deliver': async () => (await import('./destinations/mirror/disk/deliver-task.js')).deliverTask,
  'mirror-inspect': async () => (await import('./destinations/mirror/disk/inspect-task.js')).inspectTask,
  'zip-store': async () => (await import('./destinations/zip/store-task.js')).storeTask,
  'zip-deliver': async () => (await import('./destinations/zip/deliver-task.js')).deliverTask,
  'vault-read': async () => (await import('./destinations/vault/packs/read-task.js')).readTask,
  'vault-unpack': async () => (await import('./destinations/vault/packs/unpack-task.js')).unpackTask,
  'vault-passphrase': async () => (await import('./destinations/vault/keys/passphrase-task.js')).passphraseTask,
})
