// Tells a YAML file of ours, however wrong, from some other file, whose lines may be secret and are never quoted.
import fs from 'node:fs'
import {basename} from 'node:path'
import {readTextFile} from './text.js'

const OWN_NAME = /refresh.*\.ya?ml$/i
/** With room for a slip in the spelling. */
const OWN_KEY =
  /(?:^>?|[{,])(?:[^\S\n]|[^\0-~]){0,200}["']?(?:dest\w{4,8}|map+ings|app-config|listings)["']?(?: |[^\0-~]){0,9}[:：]/im

export function looksLikeConfig(text: string, file: string): boolean {
  return OWN_NAME.test(basename(file)) || OWN_KEY.test(text)
}

/** Whether it looks like a paths.txt or like Backpack's JSON. */
export function looksImportable(text: string): boolean {
  return /^[ \t]{0,20}(include|exclude)[ \t]+\w+[ \t]+\S|"backups"\s{0,20}:/m.test(text)
}

/** Of a file that is missing or unreadable, the name decides. A pipe cannot be read twice, and is taken for one. */
export function mayBeConfigFile(file: string): boolean {
  try {
    const stats = fs.statSync(file)
    return stats.isFile() ? looksLikeConfig(readTextFile(file, '').text, file) : !stats.isDirectory()
  } catch {
    return /^[^*?]*\.ya?ml$/i.test(file)
  }
}
