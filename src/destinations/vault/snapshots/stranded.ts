// What a branch holds that the latest snapshot and its ancestors never had.
import type {JsonObject} from '../../../manifest/format.js'
import {countOf} from '../../../system/quantities.js'
import {eachAtOnce} from '../../each-at-once.js'
import {ObjectFault} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import type {Branch, Family} from './family.js'
import type {Head, Part} from './head.js'
import {distinctParts, PartReader} from './parts.js'
import {headOf} from './revisions.js'

const MOST_NAMED = 5

/** A branch that stays until the user lets it go. */
interface Stranded {
  branch: Branch
  /** Stored paths. */
  files: string[]
  message: string
  fix: string
}

/** The content and path of each file and link in a part. */
function contentsOf(reader: PartReader, part: Part): [content: string, path: string][] {
  if (reader.faultOf(part)) return []
  return reader.open(part).lines.flatMap((line): [string, string][] => {
    const {path, sha256, target, size} = JSON.parse(line) as JsonObject
    // An empty file is nothing but its name.
    const content = size === 0 || target !== undefined ? JSON.stringify([path, target]) : sha256
    return typeof content === 'string' ? [[content, String(path)]] : []
  })
}

async function filesOnlyIn(reader: PartReader, tip: Head, line: readonly Head[]): Promise<string[]> {
  const parts = distinctParts(line)
  const shared = new Set(parts.map(({digest}) => digest))
  const files = tip.parts.filter(({digest}) => !shared.has(digest)).flatMap((part) => contentsOf(reader, part))
  const unseen = new Set(files.map(([content]) => content))
  for (const part of parts) {
    if (unseen.size === 0) break
    await reader.fetch([part])
    for (const [content] of contentsOf(reader, part)) unseen.delete(content)
  }
  return files.filter(([content]) => unseen.has(content)).map(([, path]) => path)
}

function describe({location}: Objects, branch: Branch, files: string[]): Stranded {
  const {head, tip} = branch
  const id = head instanceof ObjectFault ? tip.key : head.header.id
  const whose = head instanceof ObjectFault ? '' : `, made on ${head.header.machine.name} at ${head.header.time},`
  const start = `this label has two histories: the snapshot ${id}${whose} is not part of the latest`
  if (files.length === 0) {
    const fix = `If the vault is in a synced folder, let it finish syncing. To let it go: ${location.command('prune', `--let-go ${id}`)}`
    return {branch, files, message: `${start}, and cannot be read whole`, fix}
  }
  const more = files.length > MOST_NAMED ? `, and ${files.length - MOST_NAMED} more` : ''
  const get = location.command('restore', `--at ${id} --to ~/stranded-${id}`)
  return {
    branch,
    files,
    message: `${start}, and holds ${countOf(files.length, 'file')} that the latest never had: ${files.slice(0, MOST_NAMED).join(', ')}${more}`,
    fix: `It stays until a backup has those files, or you run prune with --let-go ${id}. To get them: ${get}`,
  }
}

export interface Verdicts {
  stranded: Stranded[]
  /** Branches that were read whole, and hold nothing of their own. */
  spent: Branch[]
}

/** `passedOver` are the keys of snapshots that the user went on without. They count only once they can be read. */
export async function judgeBranches(
  objects: Objects,
  family: Family,
  passedOver: readonly string[],
): Promise<Verdicts> {
  const verdicts: Verdicts = {stranded: [], spent: []}
  if (family.branches.length === 0) return verdicts
  const heads = await eachAtOnce(family.line, objects.location.readsAtOnce, (one) => headOf(objects, one))
  const line = heads.filter((head): head is Head => !(head instanceof ObjectFault))
  const reader = new PartReader(objects)
  for (const branch of family.branches) {
    const head = branch.head instanceof ObjectFault ? undefined : branch.head
    await reader.fetch(head?.parts ?? [])
    const isWhole = head?.parts.every((part) => !reader.faultOf(part))
    if (!isWhole && passedOver.includes(branch.tip.key)) continue
    const files = head ? await filesOnlyIn(reader, head, line) : []
    if (files.length > 0 || !isWhole) verdicts.stranded.push(describe(objects, branch, files))
    else verdicts.spent.push(branch)
  }
  return verdicts
}
