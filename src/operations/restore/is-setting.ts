// Tells the settings, in which `restore --all` rewrites the old home, from documents, histories and data.
import {isKnownSetting} from '../../catalogue/known-paths.js'
import {baseName, homeDirectory, pathBelow} from '../../system/paths.js'

const SETTINGS_PLACES = /^(?:\.|Library\/|bin\/)/
const SCRIPTS = /^(?:\.local\/)?bin\//
const DOCUMENT =
  /\.(?:md|markdown|org|rst|adoc|tex|rtf|pdf|html?|svg|csv|tsv|ipynb|eml|emlx|mbox|ics|vcf|patch|diff|sql)$/i
const HISTORY =
  /(?:history|hist|histfile|hsts?|\.log(?:\.\w+)?|\.jsonl|\.ndjson)$|history[-.](?:\d|txt$|json$)|^\.(?:viminfo|z|fasd)$/i
const RECORD_FOLDERS =
  /(?:^|\/)(?:\.?Trash|\.?caches?|logs?|\.?history|\.\w+_sessions|(?:Imap)?Mail|\.?maildir|Messages|Mobile Documents|CloudStorage)\//i
/** Programs keep their data here, with a launcher or a setting now and then. */
const DATA_PLACES =
  /^(?:\.local\/(?:share|state)|\.var\/app\/[^/]+\/data|Library\/Containers\/[^/]+\/Data\/Documents)\//
const SETTING_NAME =
  /(?:\.(?:desktop|service|conf|cfg|ini|toml|ya?ml|plist|sh|bash|zsh|fish)|rc|config|(?:settings|config)\.json)$/

/** Of a text file, by its absolute path alone. */
export function isSetting(path: string): boolean {
  const name = baseName(path)
  const below = pathBelow(homeDirectory(), path) ?? ''
  if (DOCUMENT.test(name)) return false
  if (SCRIPTS.test(below) && !/\.(?:txt|log)$/.test(name)) return true
  if (HISTORY.test(name) || RECORD_FOLDERS.test(below)) return false
  if (isKnownSetting(path)) return true
  if (!SETTINGS_PLACES.test(below) || name.endsWith('.txt')) return false
  return !DATA_PLACES.test(below) || SETTING_NAME.test(name)
}
