import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join} from 'node:path'
import {giveToAccount} from './sudo.js'

/** A private folder outside the home, for one of the user's programs to work in, for as long as `work` takes. */
export async function withTemporaryFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = fs.mkdtempSync(join(tmpdir(), 'computer-refresh-'))
  try {
    giveToAccount(folder)
    return await work(folder)
  } finally {
    fs.rmSync(folder, {recursive: true, force: true})
  }
}
