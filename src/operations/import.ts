import {existsSync} from 'node:fs'
import {join} from 'node:path'
import {type Conversion, convert} from '../config/import/import.js'
import {readTextFile} from '../config/text.js'
import {homeDirectory} from '../system/paths.js'

export interface ImportResult extends Conversion {
  exitCode: number
}

/** Where the tool that reads a paths.txt keeps it. */
function usualPathsTxt(): string {
  const inHome = join(homeDirectory(), '.config/backup/paths.txt')
  const elsewhere = process.env.XDG_CONFIG_HOME && join(process.env.XDG_CONFIG_HOME, 'backup/paths.txt')
  return elsewhere && !existsSync(inHome) && existsSync(elsewhere) ? elsewhere : inHome
}

/** Turns a paths.txt, or Backpack's JSON, into the text of a refresh.yml. Writes nothing. */
export async function importConfig(file = usualPathsTxt()): Promise<ImportResult> {
  const {text} = readTextFile(file, "Give the path of a paths.txt, or of Backpack's JSON file.")
  return {exitCode: 0, ...(await convert(text, file))}
}
