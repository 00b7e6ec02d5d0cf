// Imports point down this list, never up. (Biome checks for circles.)
import {readdirSync, readFileSync} from 'node:fs'
import {dirname, join, relative, sep} from 'node:path'
import {fileURLToPath} from 'node:url'

const LAYERS = [
  'commands',
  'ui',
  'operations',
  'sections',
  'mappings',
  'walker',
  'destinations',
  'ledger',
  'manifest',
  'config',
  'catalogue',
  'system',
]
const source = fileURLToPath(new URL('../src', import.meta.url))

/** The entry points at the top of src/ are above every layer. */
const layerOf = (file) => (file.includes(sep) ? LAYERS.indexOf(file.split(sep)[0]) : -1)

/** The commands that run another as a whole. Otherwise they have only operations/shared in common. */
const RUNS = {
  library: ['backup', 'restore'],
  watch: ['backup', 'prune'],
  status: ['restore'],
  review: ['audit', 'edit', 'backup'],
}

const commandOf = (file) =>
  file.startsWith(`operations${sep}`) ? file.split(sep)[1].replace(/\.[jt]s$/, '') : undefined

function crossesCommands(file, imported) {
  const [own, other] = [file, imported].map(commandOf)
  return own && other && ![own, 'shared', ...(RUNS[own] ?? [])].includes(other)
}

const faults = []
for (const file of readdirSync(source, {recursive: true}).filter((name) => name.endsWith('.ts'))) {
  if (file.includes(sep) && layerOf(file) < 0) faults.push(`src/${file} is in no layer`)
  const text = readFileSync(join(source, file), 'utf8')
  for (const [, path] of text.matchAll(/(?:from |import\(\s*|import )'(\.[^']*)'/g)) {
    const imported = relative(source, join(source, dirname(file), path))
    if (layerOf(imported) < layerOf(file)) faults.push(`src/${file} imports src/${imported}, which is above it`)
    if (crossesCommands(file, imported)) faults.push(`src/${file} imports src/${imported}, which is another command's`)
  }
}
for (const fault of faults) console.error(fault)
process.exitCode = faults.length > 0 ? 1 : 0
