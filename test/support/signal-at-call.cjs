// Preloaded into the CLI by tests: a real signal, at a point that a seed can name.
const fs = require('node:fs')

const [signal, at] = process.env.SIGNAL_AT.split(' ')
let calls = 0
for (const name of [
  'mkdirSync',
  'renameSync',
  'writeSync',
  'unlinkSync',
  'rmdirSync',
  'linkSync',
  'symlinkSync',
  'fsyncSync',
  'futimesSync',
  'chmodSync',
]) {
  const real = fs[name]
  fs[name] = (...args) => {
    if (++calls === Number(at)) process.kill(process.pid, signal)
    return real(...args)
  }
}
