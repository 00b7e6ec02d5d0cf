import fs from 'node:fs'
import {join} from 'node:path'
import {stripVTControlCharacters} from 'node:util'
import {withoutCredentials} from '../../catalogue/secrets/in-text.js'
import {ifAble} from '../../system/errors.js'
import {type Answer, type Inquiry, sorted} from './list.js'

interface Metadata {
  main_package: {package: string; package_or_url?: string | null}
}

/** How pipx names an environment that it leaves out of its list. It breaks long lines anywhere. */
const BROKEN = /^\s*package\s+([\w.-]+)\s+(?:has|needs|is\s+not)\s/gm

function lineOf({main_package: {package: name, package_or_url: given}}: Metadata): string {
  const source = given ?? name
  return source.startsWith('/') ? `# ${name} was installed from ${source}` : withoutCredentials(source)
}

export function parsePipx(output: string): string[] {
  const {venvs} = JSON.parse(output) as {venvs: Record<string, {metadata: Metadata}>}
  return sorted(Object.values(venvs).map(({metadata}) => lineOf(metadata)))
}

/** An upgrade of Python can break every environment at once. Each still has its record of what it was made from. */
export async function brokenEnvironments({stderr, failed}: Answer, {ask, warn}: Inquiry): Promise<string[]> {
  if (!failed) return []
  const names = [...stripVTControlCharacters(stderr).matchAll(BROKEN)].map((match) => match[1] as string)
  const fix = 'To mend that: pipx reinstall-all'
  if (names.length === 0) warn('pipx reports a broken environment, which may be missing from this list', fix)
  else warn(`pipx cannot run ${names.join(', ')}, which this list names all the same`, fix)
  const folder = (await ask(['environment', '--value', 'PIPX_LOCAL_VENVS']).catch(() => '')).trim()
  const recorded = (name: string): string =>
    lineOf(JSON.parse(fs.readFileSync(join(folder, name, 'pipx_metadata.json'), 'utf8')) as Metadata)
  return names.map((name) => ifAble(() => recorded(name)) ?? `# ${name} was broken, and its source is not known`)
}

/** `Black[d]==24` is the package black. An address stands for itself. */
export function pipxKeyOf(line: string): string {
  const name = /^[\w.-]+(?=$|[ [<>=!~;])/.exec(line)?.[0]
  return name?.toLowerCase().replace(/[_.-]+/g, '-') ?? line
}
