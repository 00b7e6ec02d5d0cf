import type {Problem} from '../tree.js'

/** What an importer makes of another tool's file. */
export interface Imported {
  /** Of a refresh.yml. They count only if there are no problems. */
  lines: string[]
  problems: Problem[]
  /** What could not be carried over, or is not quite as it was. */
  remarks: {line: number; message: string}[]
}
