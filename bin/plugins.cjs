// Help, completion and "did you mean": the whole of oclif with its plugins, which no ordinary command has to load.
const {join} = require('node:path')
const {Config, handle, run, settings} = require('@oclif/core')
const {closest} = require('fastest-levenshtein')

const UNKNOWN_COMMAND = 127

const GENERAL_FLAGS = ['--help', '-h', '--version']

function meantBy(words, config) {
  const ids = config.commands.filter((command) => !command.hidden).map((command) => command.id)
  const typed = config.findTopic(words[0]) ? words.slice(0, 2).join(':') : words[0]
  return `Did you mean ${closest(typed, ids).replace(':', ' ')}?`
}

/** What oclif would answer badly: a flag in the command's place, and no command where JSON is expected. */
function mistakeIn(words, config) {
  const [first = '', second] = words
  if (words.some((word) => GENERAL_FLAGS.includes(word))) return undefined
  const help = 'For the commands: computer-refresh --help'
  if (first.startsWith('-')) {
    const version = /^(-v|-V|-version)$/.test(first) ? ['For the version: computer-refresh --version'] : []
    return {message: 'The command comes first, and its flags after it.', suggestions: [...version, help]}
  }
  if (!words.includes('--json') || config.findCommand(first) || config.findCommand(`${first}:${second}`))
    return undefined
  const typed = config.findTopic(first) && !second.startsWith('-') ? `${first} ${second}` : first
  return {message: `There is no command "${typed}".`, suggestions: [meantBy(words, config), help]}
}

function refuse({message, suggestions}, asJson) {
  const error = {code: 'USAGE', message, suggestions, exitCode: 2}
  const spell = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
  if (asJson) process.stdout.write(`${JSON.stringify({exitCode: 2, error}, null, 2).replace(/[^\n -~]/g, spell)}\n`)
  else process.stderr.write(`error: ${[message, ...suggestions].join('\n  ')}\n`)
  process.exitCode = 2
}

exports.runWithPlugins = async (argv) => {
  settings.enableAutoTranspile = false
  const config = await Config.load({root: join(__dirname, '..'), userPlugins: false})
  const words = argv[0] === 'help' ? [...argv.slice(1), '--help'] : argv
  const mistake = mistakeIn(words, config)
  if (mistake) return refuse(mistake, words.includes('--json'))
  await run(words, config).catch((error) => {
    if (error.oclif?.exit === UNKNOWN_COMMAND) {
      error.oclif.exit = 2
      // The plugin offers its suggestion only as a question on a terminal.
      if (!process.stdin.isTTY) error.message = `${meantBy(words, config)} ${error.message}`
    }
    return handle(error)
  })
}
