// Tells damage from what only the database's own application could judge: its collations, functions and modules.
import type {DatabaseSyncInstance} from '@photostructure/sqlite'
import {isDiskFull, reasonOf} from '../../../system/errors.js'

/** Rows that break the application's rules, and indexes that a module keeps. Both lie in sound pages. */
const ABOUT_CONTENT = /^(?:CHECK constraint|NULL value|non-\w+ value|NUMERIC value|TEXT value)|FTS\d|\bfts5\b|RTree/
const BROKEN_FILE = /disk image is malformed|not a database|disk I\/O error/

/** An index of these kinds can be worked out again only with the application's own code, whatever its name. */
const OWN_ORDER = String.raw`\bCOLLATE\b|\bAS\s*\(|^CREATE\s+(?:UNIQUE\s+)?INDEX[^(]*\((?:.*\(|.*\bWHERE\b)`

type Database = DatabaseSyncInstance

const column = (database: Database, sql: string): string[] =>
  database
    .prepare(sql)
    .all()
    .map((row) => String(Object.values(row)[0]))

/** Throws if it finds damage. Gives why the check could not be run, if it could not. */
function attempt(database: Database, check: string): string | undefined {
  let complaints: string[]
  try {
    complaints = column(database, `PRAGMA ${check}`).filter((line) => line !== 'ok')
  } catch (error) {
    if (isDiskFull(error) || BROKEN_FILE.test(reasonOf(error))) throw error
    return reasonOf(error)
  }
  const damage = complaints.find((line) => line.startsWith('***') || !ABOUT_CONTENT.test(line))
  if (damage !== undefined) throw new Error(damage)
  return undefined
}

/** Throws if the database is damaged. Gives why a part of it could not be checked, if that is so. */
export function checkDatabase(database: Database): string | undefined {
  database.exec('PRAGMA ignore_check_constraints = ON')
  const hasOwnOrder = column(database, 'SELECT sql FROM sqlite_master').some((sql) =>
    new RegExp(OWN_ORDER, 'is').test(sql),
  )
  const check = hasOwnOrder ? 'quick_check' : 'integrity_check'
  if (attempt(database, check) === undefined) return undefined
  // A virtual table keeps its data in ordinary ones, which can be checked without its module.
  const tables = column(database, "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
  return tables.map((name) => attempt(database, `${check}('${name.replaceAll("'", "''")}')`)).find(Boolean)
}
