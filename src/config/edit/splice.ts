// Adds and removes one member of a YAML list or map by changing the text in place. Printing the parsed document
// again would be simpler, but would reflow what the user wrote.
import {isMap, isPair, isSeq, type Pair, type ParsedNode, type YAMLMap, type YAMLSeq} from 'yaml'
import {blockLines, flowText, itemLines, keyLines, pairLines, type Written} from '../yaml-text.js'

export type Collection = YAMLMap.Parsed | YAMLSeq.Parsed
type Member = ParsedNode | Pair<ParsedNode, ParsedNode | null>

/** Makes one edit by changing only the characters that it concerns, so that comments and layout stay. */
export class Splicer {
  readonly #lineEnd: string

  constructor(readonly text: string) {
    this.#lineEnd = /\r\n|\r|\n/.exec(text)?.[0] ?? '\n'
  }

  #splice(start: number, end: number, insert = ''): string {
    return this.text.slice(0, start) + insert + this.text.slice(end)
  }

  #startOfLine(offset: number): number {
    const before = this.text.slice(0, offset)
    return Math.max(before.lastIndexOf('\n'), before.lastIndexOf('\r')) + 1
  }

  #endOfLine(offset: number): number {
    return offset + this.text.slice(offset).search(/[\r\n]|$/)
  }

  /** What stands before this offset on its line. */
  #lead(offset: number): string {
    return this.text.slice(this.#startOfLine(offset), offset)
  }

  /** With its anchor, which a node's range leaves out. */
  #startOf(member: Member): number {
    const {range, anchor} = isPair(member) ? member.key : member
    return anchor ? this.text.lastIndexOf(`&${anchor}`, range[0]) : range[0]
  }

  /** Without the comments and blank lines that follow, which a block's range takes in. */
  #endOf(member: Member): number {
    if (isPair(member)) return this.#endOf(member.value ?? member.key)
    const last = (isMap(member) || isSeq(member)) && !member.flow ? member.items.at(-1) : undefined
    return last ? this.#endOf(last) : this.text.slice(0, member.range[1]).trimEnd().length
  }

  /** The start of the line on which a member of a block begins: for an item, the line of its dash. */
  #firstLineOf(block: Collection, member: Member): number {
    let start = this.#startOfLine(this.#startOf(member))
    const dash = `${' '.repeat(this.#lead(block.range[0]).length)}-`
    while (isSeq(block) && start > block.range[0] && !this.text.startsWith(dash, start)) {
      start = this.#startOfLine(start - 1)
    }
    return start
  }

  #withoutLines(start: number, end: number): string {
    const lineBreak = this.text.slice(0, start).endsWith('\r\n') ? 2 : 1
    return this.#splice(Math.max(0, start - lineBreak), this.#endOfLine(end))
  }

  #withLinesAfter(offset: number, indent: string, lines: readonly string[]): string {
    const end = this.#endOfLine(offset)
    return this.#splice(end, end, lines.map((line) => this.#lineEnd + indent + line).join(''))
  }

  #appendToBlock(block: Collection, lines: readonly string[]): string {
    const start = isMap(block) ? this.#startOf(block.items[0] as Member) : block.range[0]
    return this.#withLinesAfter(this.#endOf(block), ' '.repeat(this.#lead(start).length), lines)
  }

  #appendToFlow(flow: Collection, member: string): string {
    const last = flow.items.at(-1)
    if (!last) return this.#splice(flow.range[0] + 1, flow.range[0] + 1, member)
    const end = this.#endOf(last)
    const indent = this.#lead(this.#startOf(last))
    if (indent.trim() !== '' || this.#endOfLine(end) >= flow.range[1]) return this.#splice(end, end, `, ${member}`)
    if (/^\s*,/.test(this.text.slice(end))) return this.#withLinesAfter(end, indent, [`${member},`])
    const longer = this.#withLinesAfter(end, indent, [member])
    return `${longer.slice(0, end)},${longer.slice(end)}`
  }

  /** In the style of its neighbour. */
  #itemLinesLike(neighbour: Member | undefined, item: Written): string[] {
    const isBlockMap = isMap(neighbour) && !neighbour.flow && typeof item === 'object'
    return itemLines(isBlockMap ? pairLines(item) : [flowText(item)])
  }

  append(list: YAMLSeq.Parsed, item: Written): string {
    if (list.flow) return this.#appendToFlow(list, flowText(item))
    return this.#appendToBlock(list, this.#itemLinesLike(list.items.at(-1), item))
  }

  prepend(list: YAMLSeq.Parsed, item: Written): string {
    const [first] = list.items
    if (!first) return this.append(list, item)
    if (list.flow) return this.#splice(this.#startOf(first), this.#startOf(first), `${flowText(item)}, `)
    const [dash] = list.range
    const lines = this.#itemLinesLike(first, item).map((line) => line + this.#lineEnd + this.#lead(dash))
    return this.#splice(dash, dash, lines.join(''))
  }

  addKey(map: YAMLMap.Parsed, key: string, value: Written): string {
    if (map.flow) return this.#appendToFlow(map, pairLines({[key]: value}).join(''))
    return this.#appendToBlock(map, keyLines(key, value))
  }

  /** As `addKey`, with a line for each of the fields. */
  addBlock(map: YAMLMap.Parsed, key: string, fields: Record<string, Written>): string {
    if (map.flow) return this.addKey(map, key, fields)
    const lines = Object.entries(fields).flatMap(([name, value]) => keyLines(name, value))
    return this.#appendToBlock(map, blockLines(key, lines))
  }

  replace(node: ParsedNode, value: Written): string {
    // A block list may stand level with its key, where a flow list may not.
    const indent = isSeq(node) && !node.flow ? '  ' : ''
    return this.#splice(node.range[0], this.#endOf(node), indent + flowText(value))
  }

  /** The comment on the member's own lines goes with it; those above and below stay. */
  remove(collection: Collection, index: number): string {
    const members: readonly Member[] = collection.items
    const member = members[index] as Member
    const [previous, next] = [members[index - 1], members[index + 1]]
    const start = this.#startOf(member)
    const end = this.#endOf(member)
    const startsLine = this.#lead(start).trim() === ''
    if (!collection.flow) {
      // The first key of an item shares its line with the dash, which must stay.
      if (isMap(collection) && !startsLine && next) return this.#splice(start, this.#startOf(next))
      return this.#withoutLines(this.#firstLineOf(collection, member), end)
    }
    const comma = /^\s*,[ \t]*/.exec(this.text.slice(end))?.[0] ?? ''
    const ownsLines = startsLine && /^\s*(#|$)/.test(this.text.slice(end + comma.length, this.#endOfLine(end)))
    const previousEnd = previous && !comma ? this.#endOf(previous) : undefined
    if (ownsLines) {
      const shorter = this.#withoutLines(this.#startOfLine(start), end)
      if (previousEnd === undefined) return shorter
      return shorter.slice(0, previousEnd) + shorter.slice(previousEnd).replace(/^,/, '')
    }
    const followsDirectly = previousEnd !== undefined && this.text.slice(previousEnd, start).trim() === ','
    return this.#splice(followsDirectly ? previousEnd : start, end + comma.length)
  }
}
