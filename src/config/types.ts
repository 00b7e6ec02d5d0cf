/** A checked YAML file. Every path on this machine is absolute; every `to` and `files` path is normal and relative. */
export interface Config {
  file: string
  labels: Label[]
  /** Absent where the labels did not come from one YAML file. */
  names?: TypedName[]
}

export interface Label {
  name: string
  line: number
  destination: DestinationSpec
  keepDays: number
  /** The label's `rules`, then its `exclude`. */
  rules: RuleSpec[]
  mappings: Mapping[]
  listings: Listing[]
  appConfigs: AppConfig[]
  packages?: 'auto' | PackageManagerName[]
  settings?: 'auto' | SettingName[]
  schedule?: Schedule
  auditIgnore: string[]
  /** This label alone as a YAML file that needs no other: anchors resolved, sources written `~/...` or absolute. */
  savedText: string
}

export type NameKey =
  | ('destination' | 'prefix' | 'remote' | 'listings' | 'audit.ignore')
  | ('from' | 'to' | 'files' | 'pattern' | 'filter' | 'exclude')
  | ('glob' | 'regex' | 'absolute-regex' | 'path' | 'contains' | 'shell' | 'paths')
  | `${'files' | 'directories'}.${'include' | 'exclude'}`

/** A name, path or pattern, as it was typed. */
export interface TypedName {
  label: string
  key: NameKey
  text: string
  line: number
  /** False if it leaves things out. */
  takes: boolean
  /** Absent for the label's own. */
  owner?: {section: 'mappings' | 'app-config'; index: number}
}

interface VaultSettings {
  /** Upload cap in bytes a second; 0 is none. */
  limit: number
  /** US dollars for one TB for 30 days, for `stats`. */
  pricePerTb?: number
}

export type DestinationSpec =
  | ({type: 'folder'; path: string; encrypt: boolean} & VaultSettings)
  | {type: 'zip'; path: string}
  | ({type: 'b2'; bucket: string; prefix: string; endpoint?: string} & VaultSettings)
  | ({type: 'rclone'; remote: string; encrypt: boolean} & VaultSettings)

export type RcloneSpec = Extract<DestinationSpec, {type: 'rclone'}>
export type VaultSpec = Exclude<DestinationSpec, {type: 'zip'}>

export interface Mapping {
  line: number
  from: string
  /** '' is the top of the destination. */
  to: string
  /** With neither `files` nor `patterns`, all of `from` is taken. */
  files: string[]
  patterns: string[]
  optional: boolean
  followSymlinks: boolean
  dropEmptyDirs: boolean
  /** The mapping's `rules`, then its `exclude`. */
  rules: RuleSpec[]
  /**
   * Never from the YAML file. Set where a restore has moved `folders` that it reaches: `root` is the `from` that its
   * rules were written for, and `without` are the old folders that another mapping now stands for.
   */
  moved?: {root: string; folders: {from: string; to: string}[]; without: string[]}
}

interface Listing {
  line: number
  name: string
  directory: string
}

export interface NameFilter {
  include: string[]
  exclude: string[]
}

export interface AppConfig {
  line: number
  from: string
  to: string
  files: NameFilter
  directories: NameFilter
  optional: boolean
  unpushed: boolean
  rules: RuleSpec[]
}

/** All the tests that are present must hold. */
export interface RuleSpec {
  line: number
  name?: string
  glob?: string
  regex?: string
  absoluteRegex?: string
  /** Relative to `from`, or absolute if it was written with `/` or `~`. */
  path?: string
  contains?: string
  gitignored?: boolean
  rebuildable?: boolean
  largerThan?: number
  onlyFor?: 'file' | 'directory' | 'symlink'
  shell?: string
  action: 'include' | 'exclude' | 'sqlite' | 'map'
  /** For `map`. */
  paths?: string[]
}

export const PACKAGE_MANAGERS = [
  'brew',
  'apt',
  'dnf',
  'pacman',
  'flatpak',
  'snap',
  'npm',
  'pipx',
  'cargo',
  'vscode',
  'cursor',
] as const
export type PackageManagerName = (typeof PACKAGE_MANAGERS)[number]

export const SETTING_NAMES = ['defaults', 'dconf', 'crontab', 'shell', 'services'] as const
export type SettingName = (typeof SETTING_NAMES)[number]

export interface Schedule {
  /** Local times. */
  daily: {hour: number; minute: number}[]
  everyMs?: number
  continuous: boolean
}
