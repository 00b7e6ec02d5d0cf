// Help, completion and "did you mean": the whole of oclif with its plugins, which no ordinary command has to load.
const {join} = require('node:path')
const {handle, run, settings} = require('@oclif/core')

exports.runWithPlugins = async (argv) => {
  settings.enableAutoTranspile = false
  await run(argv, {root: join(__dirname, '..'), userPlugins: false}).catch((error) => {
    // The plugin's own status for an unknown command is 127; ours, for all bad usage, is 2.
    if (error.oclif?.exit === 127) error.oclif.exit = 2
    return handle(error)
  })
}
