// Extended attributes, which Node cannot read by itself.
import {createRequire} from 'node:module'
import {join} from 'node:path'
import {packageRoot} from './package-root.js'

interface Reader {
  listAttributesSync(path: string): string[]
}

const NO_READER: Reader = {listAttributesSync: () => []}
let reader: Reader | undefined

/** The package is native and optional, so it stays out of the bundle and is loaded when first needed. */
function load(): Reader {
  try {
    const require = createRequire(join(packageRoot, 'package.json'))
    return require('@napi-rs/xattr') as Reader
  } catch {
    return NO_READER
  }
}

export function canReadAttributes(): boolean {
  reader ??= load()
  return reader !== NO_READER
}

/** The names of the attributes of a file, folder or link. None where they cannot be read. */
export function attributesOf(path: string): string[] {
  reader ??= load()
  try {
    return reader.listAttributesSync(path)
  } catch {
    return []
  }
}
