/** For `run`: preloads a script into the CLI, with `fs` in scope. */
export function preloading(world, script) {
  const name = `preload-${world.cleanUps.length}.cjs`
  world.write({[name]: `const fs = require('node:fs')\n${script}`})
  return {env: {NODE_OPTIONS: `--require ${world.path(name)}`}}
}

/** Runs code once, just before the first call of an `fs` function on a path that matches. */
export function justBefore(world, call, pattern, code) {
  return preloading(
    world,
    `const real = fs.${call}
    fs.${call} = (path, ...rest) => {
      if (${pattern}.test(path)) { fs.${call} = real; const home = process.env.HOME; ${code} }
      return real(path, ...rest)
    }`,
  )
}
