// Preloaded into the CLI by tests: it takes the system for macOS, while native packages still load their code for this one.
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
