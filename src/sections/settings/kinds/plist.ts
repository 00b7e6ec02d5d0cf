// The top level of an XML property list. Values stay the very text that `defaults` wrote, which keeps their types.

import {RefreshError} from '../../../system/errors.js'
import {sortedByKey, type Values} from '../keyed.js'

const ENTITIES: Record<string, string> = {'&': '&amp;', '<': '&lt;', '>': '&gt;'}

export const toXml = (text: string): string => text.replace(/[&<>]/g, (sign) => ENTITIES[sign] as string)
export const fromXml = (xml: string): string =>
  xml.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&')

/** The elements that lie side by side in this text. */
function elementsIn(xml: string): string[] | undefined {
  const elements: string[] = []
  let [depth, start] = [0, 0]
  for (const {0: tag, index} of xml.matchAll(/<[^<>]*>/g)) {
    if (depth === 0) start = index
    if (!tag.endsWith('/>')) depth += tag.startsWith('</') ? -1 : 1
    if (depth === 0) elements.push(xml.slice(start, index + tag.length))
  }
  return depth === 0 ? elements : undefined
}

export function parsePlist(text: string): Values {
  const top = /<plist[^<>]*>\s*(?:<dict\/>|<dict>(.*)<\/dict>)\s*<\/plist>\s*$/s.exec(text)
  const elements = top && elementsIn(top[1] ?? '')
  const wrong = new RefreshError('NOT_SETTINGS', 'it is not the XML property list that defaults writes')
  if (!elements) throw wrong
  const values = new Map<string, string>()
  for (let at = 0; at < elements.length; at += 2) {
    const key = /^<key(?:\/>|>([^<]*)<\/key>)$/.exec(elements[at] as string)
    const value = elements[at + 1]
    if (!key || value === undefined) throw wrong
    values.set(fromXml(key[1] ?? ''), value)
  }
  return values
}

export function formatPlist(values: Values): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">',
    '<plist version="1.0">',
    '<dict>',
    ...sortedByKey(values).map(([key, value]) => `\t<key>${toXml(key)}</key>\n\t${value}`),
    '</dict>',
    '</plist>\n',
  ].join('\n')
}

/** A value on one line, for a person. */
export function showValue(xml: string): string {
  const words = xml
    .replace(/<data>[^<]*<\/data>/g, '(data)')
    .replace(/<(true|false)\/>/g, '$1')
    .replace(/<dict\/>|<array\/>|<string\/>|<string><\/string>/g, '(empty)')
    .replace(/<(dict|array)>/g, '[')
    .replace(/<\/(dict|array)>/g, ']')
    .replaceAll('</key>', ':')
    .replace(/<[^<>]*>/g, '')
  return fromXml(words.replace(/\s+/g, ' '))
}
