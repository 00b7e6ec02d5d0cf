import {type Conversion, convert} from '../config/import/import.js'
import {readTextFile} from '../config/text.js'

export interface ImportResult extends Conversion {
  exitCode: number
}

/** Turns a paths.txt, or Backpack's JSON, into the text of a refresh.yml. Writes nothing. */
export async function importConfig(file: string): Promise<ImportResult> {
  const {text} = readTextFile(file, "Give the path of a paths.txt, or of Backpack's JSON file.")
  return {exitCode: 0, ...(await convert(text, file))}
}
