// Help, completion and "did you mean": the whole of oclif with its plugins, which no ordinary command has to load.
const {join} = require('node:path')
const {Config, handle, run, settings} = require('@oclif/core')
const {closest} = require('fastest-levenshtein')

const UNKNOWN_COMMAND = 127

exports.runWithPlugins = async (argv) => {
  settings.enableAutoTranspile = false
  const config = await Config.load({root: join(__dirname, '..'), userPlugins: false})
  const words = argv[0] === 'help' ? [...argv.slice(1), '--help'] : argv
  await run(words, config).catch((error) => {
    if (error.oclif?.exit === UNKNOWN_COMMAND) {
      error.oclif.exit = 2
      // The plugin offers its suggestion only as a question on a terminal.
      const ids = config.commands.filter((command) => !command.hidden).map((command) => command.id)
      const typed = config.findTopic(words[0]) ? words.slice(0, 2).join(':') : words[0]
      if (!process.stdin.isTTY)
        error.message = `Did you mean ${closest(typed, ids).replace(':', ' ')}? ${error.message}`
    }
    return handle(error)
  })
}
