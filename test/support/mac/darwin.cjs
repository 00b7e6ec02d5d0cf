// Preloaded into the CLI by tests: it takes the system for macOS, while native packages still load their code for this one.
const fs = require('node:fs')
const Module = require('node:module')

const actual = process.platform
const load = Module._load
let nativeLoads = 0

Object.defineProperty(process, 'platform', {get: () => (nativeLoads > 0 ? actual : 'darwin')})
Module._load = (request, ...rest) => {
  if (!/@napi-rs|@photostructure|node-gyp-build/.test(request)) return load(request, ...rest)
  nativeLoads++
  try {
    return load(request, ...rest)
  } finally {
    nativeLoads--
  }
}

// An editor that is installed on a real Mac must not answer for a test's machine.
const {existsSync} = fs
fs.existsSync = (path) => !String(path).startsWith('/Applications/') && existsSync(path)
