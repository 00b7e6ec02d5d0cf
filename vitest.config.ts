import {defineConfig} from 'vitest/config'

const project = (name: string, options: object, testTimeout: number) => ({
  test: {name, setupFiles: ['test/support/isolate.ts'], testTimeout, hookTimeout: testTimeout, ...options},
})

export default defineConfig({
  test: {
    // Tests spend much of their time waiting for the CLI.
    maxWorkers: '150%',
    projects: [
      // A process for each file would load src/ fifty times. test/support/isolate.ts keeps the files apart instead.
      project(
        'quick',
        {include: ['test/**/*.test.ts'], exclude: ['test/heavy/**', '**/*.long.test.ts'], isolate: false},
        120_000,
      ),
      project('long', {include: ['test/**/*.long.test.ts']}, 900_000),
      project('heavy', {include: ['test/heavy/*.test.ts']}, 1_800_000),
    ],
  },
})
