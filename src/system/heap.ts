// On a large machine V8 lets the heap grow fourfold between collections, which only a very large job notices.
const MANY_FILES = 150_000

let mayRestrain = false

/** The setting is the whole process's, so only the CLI allows it; a program that uses the library decides for itself. */
export function allowHeapRestraint(): void {
  mayRestrain = true
}

/** To be told as early as possible how many files a job has. */
export function expectFiles(count: number): void {
  if (count < MANY_FILES || !mayRestrain) return
  mayRestrain = false
  process.getBuiltinModule('node:v8').setFlagsFromString('--heap-growing-percent=8')
}
