// The one definition of the YAML file: it checks a file, and refresh.schema.json is generated from it.
import * as z from 'zod/mini'
import {
  expandHomeInRegex,
  parseChildPath,
  parseDestinationPath,
  parseGlob,
  parseLocalPath,
  parseNameGlob,
  parsePattern,
  parsePrefix,
  parseRulePath,
  parseStoredPath,
} from './path-values.js'
import {about, flag, list, named, oneOrList, scalar} from './schema-parts.js'
import {PACKAGE_MANAGERS, SETTING_NAMES} from './types.js'
import {
  parseAuto,
  parseBucket,
  parseDays,
  parseEndpoint,
  parseInterval,
  parsePrice,
  parseRate,
  parseRemote,
  parseSize,
  parseTimeOfDay,
} from './values.js'

const text = scalar(String)
const localPath = scalar(parseLocalPath)
const destinationPath = scalar(parseDestinationPath)
const childPath = scalar(parseChildPath)
const glob = scalar(parseGlob)

const optional = <Schema extends z.ZodMiniType>(description: string, schema: Schema): z.ZodMiniOptional<Schema> =>
  about(description, z.optional(schema))

const autoOrSomeOf = <const Names extends readonly string[]>(names: Names) =>
  z.union([scalar((text) => parseAuto(text, names), {const: 'auto'}), list(z.enum(names))])

const vaultKeys = {
  limit: optional('Upload cap, such as 500KB/s. At least 10KB/s; 0 is none.', scalar(parseRate, ['string', 'number'])),
  'price-per-tb': optional('US dollars for one TB a month, for `stats`.', scalar(parsePrice, ['number'])),
}

const destination = z.union([
  destinationPath,
  z.discriminatedUnion('type', [
    z.strictObject({
      type: about('A folder on this machine, a drive or a synced folder.', z.literal('folder')),
      path: about('The folder. It is created if missing.', scalar(parseDestinationPath)),
      encrypt: optional('Keep an encrypted vault, not plain copies. Default: false.', flag),
      ...vaultKeys,
    }),
    z.strictObject({
      type: about('One zip file.', z.literal('zip')),
      path: about('The zip file.', scalar(parseDestinationPath)),
    }),
    z.strictObject({
      type: about('Backblaze B2. Always encrypted.', z.literal('b2')),
      bucket: about('The name of the bucket.', scalar(parseBucket)),
      prefix: optional('A folder in the bucket. Default: its top.', scalar(parsePrefix)),
      endpoint: optional('Another address for the B2 API. HTTPS, except on loopback.', scalar(parseEndpoint)),
      ...vaultKeys,
    }),
    z.strictObject({
      type: about('Any storage that rclone reaches.', z.literal('rclone')),
      remote: about("The rclone remote and a path in it, as 'name:path'.", scalar(parseRemote)),
      encrypt: optional('Keep an encrypted vault, not plain copies. Default: true.', flag),
      ...vaultKeys,
    }),
  ]),
])

export const ruleTests = {
  glob: optional('A glob on the path relative to `from`. With no slash: on the name, at any depth.', glob),
  regex: optional('An RE2 expression, unanchored, on the path relative to `from`.', text),
  'absolute-regex': optional('An RE2 expression on the absolute path. $HOME expands.', scalar(expandHomeInRegex)),
  path: optional('One exact path: relative to `from`, absolute, or starting with ~.', scalar(parseRulePath)),
  contains: optional('A directory that holds this name.', childPath),
  gitignored: optional('Whether git ignores it.', flag),
  rebuildable: optional('Whether there is evidence that a tool makes all of it again.', flag),
  'larger-than': optional('A size, such as 2GB.', scalar(parseSize, ['string', 'number'])),
  'only-for': optional('Only this kind of item.', z.enum(['file', 'directory', 'symlink'])),
  shell: optional('A command that matches by exiting 0. The path is in $REFRESH_ITEM.', text),
}

export const rule = named(
  'rule',
  z.strictObject({
    name: optional('What `explain` calls this rule.', text),
    ...ruleTests,
    action: about('What to do when all the tests hold.', z.enum(['include', 'exclude', 'sqlite', 'map'])),
    paths: optional('For `action: map`: the children to take in place of the directory.', oneOrList(childPath, 1)),
  }),
)

const ruleKeys = {
  rules: optional('The first rule that matches decides. Rules come before `exclude`.', list(rule)),
  exclude: optional('Globs to leave out. With no slash: a name, at any depth.', oneOrList(glob)),
}

const sourceKeys = {
  from: about("A folder on this machine. Relative paths start at this file's folder.", scalar(parseLocalPath)),
  to: about('Its folder in the backup; . is the top.', scalar(parseStoredPath)),
  optional: optional('Absence is no problem.', flag),
  ...ruleKeys,
}

const patterns = oneOrList(scalar(parsePattern), 1)

export const mapping = z.strictObject({
  ...sourceKeys,
  files: optional('Paths inside `from` to take, each with all that is in it.', oneOrList(childPath, 1)),
  pattern: optional("Globs inside `from` to take: '*.xml' at the top, '**/*.xml' at any depth.", patterns),
  filter: optional('Another spelling of `pattern`.', patterns),
  'follow-symlinks': optional('Save what links point to, not the links.', flag),
  'drop-empty-dirs': optional('Leave out empty directories.', flag),
})

const nameFilter = named(
  'names',
  z.strictObject({
    include: optional('Globs on the name, at any depth, to take.', oneOrList(scalar(parseNameGlob))),
    exclude: optional('Globs on the name, at any depth, to leave out.', oneOrList(scalar(parseNameGlob))),
  }),
)

export const appConfig = named(
  'app-config',
  z.strictObject({
    ...sourceKeys,
    files: optional('Files to pluck, by name.', nameFilter),
    directories: optional('Directories to take whole, or never to enter, by name.', nameFilter),
    unpushed: optional('Also save commits and stashes that no remote has, and uncommitted work.', flag),
  }),
)

const schedule = z.strictObject({
  daily: optional("Local times, such as ['01:00', '22:00'].", oneOrList(scalar(parseTimeOfDay, ['string']))),
  every: optional('An interval, such as 300s, 30m, 1h30m or 1d.', scalar(parseInterval, ['string'])),
  continuous: optional('Back up shortly after changes settle.', flag),
})

export const label = z.strictObject({
  destination: about('Where the backup is kept: the path of a folder, or {type: ...}.', destination),
  mappings: optional('Files and folders to save, and to restore by default.', list(mapping)),
  listings: optional('For each name, <name>.txt lists what is in that folder.', z.record(z.string(), localPath)),
  'app-config': optional('Plucks settings files out of code folders.', oneOrList(appConfig)),
  packages: optional('Package lists to save: auto, or a list of package managers.', autoOrSomeOf(PACKAGE_MANAGERS)),
  settings: optional('What is in no ordinary file: auto, or a list of kinds.', autoOrSomeOf(SETTING_NAMES)),
  ...ruleKeys,
  'keep-days': optional('How long replaced and deleted versions stay. Default: 30.', scalar(parseDays, ['integer'])),
  schedule: optional('When `watch` backs this label up.', schedule),
  audit: optional(
    'Settings for `audit`.',
    z.strictObject({
      ignore: optional(
        'What `audit` should not report: paths, globs, same-disk, key or settings:KIND.',
        oneOrList(text),
      ),
    }),
  ),
})

export type LabelInput = z.output<typeof label>
