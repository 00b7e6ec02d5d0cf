import {serveTasks} from './system/threads.js'

await serveTasks({
  hash: async () => (await import('./system/hash-files.js')).hashTask,
})
