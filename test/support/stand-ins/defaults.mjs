// Stands in for defaults(1), with property lists in XML only. As with cfprefsd, a domain that has been read is answered
// from memory (a folder beside the home) whatever becomes of its file, and every change writes the whole file anew.
import fs from 'node:fs'
import {join} from 'node:path'

const FILES = join(process.env.HOME, 'Library/Preferences')
const MEMORY = `${process.env.HOME}.cfprefsd`
const GLOBAL = '.GlobalPreferences'
const SCALARS = {'-string': 'string', '-int': 'integer', '-integer': 'integer', '-float': 'real', '-date': 'date'}

function fail(message) {
  console.error(message)
  process.exit(1)
}

const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')

/** Gives the top dictionary as a map from each key, still escaped, to a tree of `{tag, text, children}`. */
function parse(xml) {
  const open = [{children: []}]
  for (const [, closes, tag, isEmpty, text] of xml.matchAll(/<(\/?)(\w+)[^<>]*?(\/?)>([^<]*)/g)) {
    if (closes) open.pop()
    else {
      const node = {tag, text: isEmpty ? '' : text, children: []}
      open.at(-1)?.children.push(node)
      if (!isEmpty) open.push(node)
    }
  }
  const top = open[0]?.children[0]?.children[0]
  if (open.length !== 1 || top?.tag !== 'dict') fail('Could not parse property list from stdin')
  return new Map(top.children.flatMap((node, at) => (at % 2 ? [] : [[node.text, top.children[at + 1]]])))
}

function linesOf({tag, text, children}) {
  if (!['dict', 'array', 'true', 'false'].includes(tag)) return [`<${tag}>${text}</${tag}>`]
  if (children.length === 0) return [`<${tag}/>`]
  return [`<${tag}>`, ...children.flatMap(linesOf).map((line) => `\t${line}`), `</${tag}>`]
}

function format(values) {
  const children = [...values.keys()].sort().flatMap((key) => [{tag: 'key', text: key}, values.get(key)])
  return `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
${linesOf({tag: 'dict', children}).join('\n')}
</plist>
`
}

function store(folder, domain, values) {
  fs.mkdirSync(folder, {recursive: true})
  fs.writeFileSync(join(folder, `${domain}.plist`), format(values))
}

function load(domain) {
  const paths = domain.startsWith('/')
    ? [`${domain.replace(/\.plist$/, '')}.plist`]
    : [MEMORY, FILES].map((folder) => join(folder, `${domain}.plist`))
  const [text] = paths.filter((path) => fs.existsSync(path)).map((path) => fs.readFileSync(path, 'utf8'))
  if (!text?.includes('<plist')) return new Map()
  if (!domain.startsWith('/')) store(MEMORY, domain, parse(text))
  return parse(text)
}

function save(domain, values) {
  for (const folder of [MEMORY, FILES]) store(folder, domain, values)
}

const COMMANDS = {
  domains() {
    const files = (fs.existsSync(FILES) ? fs.readdirSync(FILES) : []).filter((name) => /^[^.].*\.plist$/.test(name))
    console.log(files.map((name) => name.slice(0, -'.plist'.length)).join(', '))
  },
  export(domain, path) {
    fs.writeFileSync(path === '-' ? 1 : path, format(load(domain)))
  },
  import(domain, path) {
    save(domain, new Map([...load(domain), ...parse(fs.readFileSync(path === '-' ? 0 : path, 'utf8'))]))
  },
  read(domain, key) {
    const node = load(domain).get(escaped(key))
    if (!node) fail(`The domain/default pair of (${domain}, ${key}) does not exist`)
    console.log({true: '1', false: '0'}[node.tag] ?? node.text)
  },
  write(domain, key, type, value) {
    const truth = {tag: /^(true|yes)$/i.test(value) ? 'true' : 'false', children: []}
    const node = type.startsWith('-bool') ? truth : {tag: SCALARS[type] ?? 'string', text: escaped(value ?? type)}
    save(domain, load(domain).set(escaped(key), node))
  },
  delete(domain, key) {
    const values = load(domain)
    if (values.size === 0 || (key !== undefined && !values.delete(escaped(key))))
      fail(`Domain (${domain}) not found.\nDefaults have not been changed.`)
    save(domain, key === undefined ? new Map() : values)
  },
}

const [command, domain, ...rest] = process.argv.slice(2)
if (!Object.hasOwn(COMMANDS, command)) fail("Command line interface to a user's defaults.")
COMMANDS[command](['NSGlobalDomain', '-g', '-globalDomain'].includes(domain) ? GLOBAL : domain, ...rest)
