import {serveTasks} from './system/threads.js'

await serveTasks({
  hash: async () => (await import('./system/hash-files.js')).hashTask,
  'mirror-store': async () => (await import('./destinations/mirror/store-task.js')).storeTask,
  'mirror-deliver': async () => (await import('./destinations/mirror/deliver-task.js')).deliverTask,
  'mirror-inspect': async () => (await import('./destinations/mirror/inspect-task.js')).inspectTask,
})
