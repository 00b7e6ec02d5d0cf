import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join} from 'node:path'

/** A private folder outside the home, for as long as `work` takes. */
export async function withTemporaryFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = fs.mkdtempSync(join(tmpdir(), 'computer-refresh-'))
  try {
    return await work(folder)
  } finally {
    fs.rmSync(folder, {recursive: true, force: true})
  }
}
