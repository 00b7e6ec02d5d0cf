import {defineConfig} from 'vitest/config'

const project = (name: string, files: object, testTimeout: number) => ({
  test: {name, setupFiles: ['test/support/isolate.ts'], testTimeout, hookTimeout: testTimeout, ...files},
})

export default defineConfig({
  test: {
    // Tests spend much of their time waiting for the CLI.
    maxWorkers: '150%',
    projects: [
      project('quick', {include: ['test/**/*.test.ts'], exclude: ['test/{long,heavy}/**']}, 120_000),
      project('long', {include: ['test/long/*.test.ts']}, 900_000),
      project('heavy', {include: ['test/heavy/*.test.ts']}, 1_800_000),
    ],
  },
})
