// What a program has left in the folder that it was built into and run from.
import {type Child, readDirectory} from '../../system/disk.js'
import {childPath} from '../../system/paths.js'
import {isDatabase, SIDECARS} from '../../system/sqlite-files.js'

const DATABASE =
  /.\.(db3?|s3db|sqlite3?|duckdb|litedb|realm|[lmns]df|mdb|accdb|fdb|rdb|kdbx)(-wal|-shm|-journal|\.wal)?$/i
const KEY = /.\.(pem|key|p8|p12|pfx|ppk|jks|keystore|snk)$|^id_(rsa|dsa|ecdsa|ed25519)$|keypair\.json$|^key-.*\.xml$/i
const ENVIRONMENT = /^\.env(rc$|\.)|\.env$/

/** A compiler's workings and fetched packages. They hold most of the files, and no program is run in them. */
const TOOLS_OWN =
  /^(node_modules|deps|_deps|incremental|\.fingerprint|CMakeFiles|intermediates|checkouts|repositories|SourcePackages|XCBuildData|.*\.noindex|build\.db|stack\.sqlite3)$/
/** What a build makes. Any other file is opened, as a SQLite database can have any name. */
const BUILT =
  /\.([adhos]|[cm]?js|[ch]pp|cc?|so|rs|ts|hi|dll|pdb|exe|obj|dylib|rlib|rmeta|class|jar|java|beam|cm\w+|map|json|xml|html|css|svg|png|jpe?g|webp|woff2?|txt|cmake|pack|gz|rsc|meta|sst)$/

/** The databases, keys and .env files at any depth, relative to the folder. */
export function dataKeptIn(folder: string, below = ''): string[] {
  let children: Child[]
  try {
    children = readDirectory(childPath(folder, below))
  } catch (error) {
    if (below === '') throw error
    return [below]
  }
  return children.flatMap((child) => {
    const {name} = child
    if (TOOLS_OWN.test(name)) return []
    const path = childPath(below, name)
    if (child.isDirectory()) return dataKeptIn(folder, path)
    if (!child.isFile()) return []
    if (DATABASE.test(name) || KEY.test(name) || ENVIRONMENT.test(name)) return [path]
    return !BUILT.test(name) && isDatabase(childPath(folder, path)) ? ['', ...SIDECARS].map((end) => path + end) : []
  })
}
