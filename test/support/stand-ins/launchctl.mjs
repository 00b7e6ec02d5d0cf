// Stands in for the part of launchctl(1) that enables and disables agents. Its records lie beside the home.
import fs from 'node:fs'

const RECORDS = `${process.env.HOME}.launchd.json`
const [command, target = ''] = process.argv.slice(2)
const [, uid, label] = /^(?:user|gui)\/(\d+)(?:\/(.+))?$/.exec(target) ?? []
const records = fs.existsSync(RECORDS)
  ? JSON.parse(fs.readFileSync(RECORDS, 'utf8'))
  : {'com.apple.ScriptMenuApp': 'disabled'}
const isOwn = Number(uid) === process.getuid()

if (isOwn && command === 'print-disabled' && !label) {
  const lines = Object.entries(records).map(([name, state]) => `\t\t"${name}" => ${state}\n`)
  console.log(`\n\tdisabled services = {\n${lines.join('')}\t}`)
} else if (isOwn && label && ['enable', 'disable'].includes(command)) {
  fs.writeFileSync(RECORDS, JSON.stringify({...records, [label]: `${command}d`}))
} else {
  console.error('Unrecognized target specifier.')
  process.exit(64)
}
