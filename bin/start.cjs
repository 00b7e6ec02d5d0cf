// Loads dist/cli.cjs. Compiling it would be most of a small backup's time, so V8's compiled code is kept beside it, for
// each command, where that folder can be written. (Node does this by itself only from version 22.)
const fs = require('node:fs')
const {join} = require('node:path')
const {Script} = require('node:vm')

const dist = join(__dirname, '..', 'dist')

function readIfAble(path) {
  try {
    return fs.readFileSync(path)
  } catch {
    return undefined
  }
}

function saveIfAble(path, script) {
  const temporary = `${path}.${process.pid}`
  try {
    fs.writeFileSync(temporary, script.createCachedData(), {mode: 0o644})
    fs.renameSync(temporary, path)
  } catch {
    fs.rm(temporary, () => {})
  }
}

/** Node prints a warning if colours are both forced and turned off. Off wins, as it does in our own output. */
function settleColours({env}) {
  for (const name of env.FORCE_COLOR === undefined ? [] : ['NO_COLOR', 'NODE_DISABLE_COLORS'])
    Reflect.deleteProperty(env, env[name] ? 'FORCE_COLOR' : name)
}

exports.cli = async function cli(argv = process.argv.slice(2)) {
  settleColours(process)
  const filename = join(dist, 'cli.cjs')
  const source = readIfAble(filename)?.toString('latin1')
  if (source === undefined) {
    process.stderr.write('computer-refresh has not been built. In its folder, run: npm run build\n')
    process.exitCode = 1
    return
  }
  // Only what has run is compiled, so a command's help must not stand in for the command.
  const use = argv.includes('--help') || argv.includes('-h') ? 'help' : (argv[0] ?? 'help')
  // V8 checks only the length of the source, so the name holds the build's id, which is the bundle's last line.
  const cache = join(dist, `compiled-${source.slice(-17, -1)}-${process.versions.node}-${process.arch}-${use}.bin`)
  const cachedData = /^[a-z-]+$/.test(use) ? readIfAble(cache) : undefined
  const script = new Script(source, {filename, cachedData})
  const program = {exports: {}}
  script.runInThisContext()(program, require('node:module').createRequire(filename), dist, filename)
  const bundleDidTheWork = await program.exports.cli(argv)
  if (bundleDidTheWork && (!cachedData || script.cachedDataRejected) && !process.exitCode) saveIfAble(cache, script)
}
