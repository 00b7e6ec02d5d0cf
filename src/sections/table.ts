import type {Config, Label} from '../config/types.js'
import type {Entry, SectionName} from '../manifest/entry.js'
import {SECTION_NAMES} from '../manifest/entry.js'
import type {Root} from '../mappings/roots.js'
import {distinct} from '../system/long-lists.js'
import {pathBelow} from '../system/paths.js'
import {appConfig} from './app-config/app-config.js'
import {listings} from './listings/listings.js'
import {mappings} from './mappings/mappings.js'
import {packages} from './packages/packages.js'
import {repositories} from './repositories/repositories.js'
import type {Section} from './section.js'
import {settings} from './settings/settings.js'
import type {FolderSource, Source} from './source.js'

/** In the order of a restore: cloning may need the keys among the mappings, and precedes the files that land in it. */
const TABLE = {mappings, listings, packages, repositories, 'app-config': appConfig, settings} satisfies Record<
  SectionName | 'repositories',
  Section
>

export const SECTIONS: readonly Section[] = Object.values(TABLE)

const GUESTS = SECTIONS.filter((section) => section.owns)

export function sectionNamed(name: SectionName): Section {
  return TABLE[name]
}

export function sectionOf(entry: Entry): Section {
  return GUESTS.find((section) => section.owns?.(entry)) ?? TABLE[entry.origin.section]
}

/** What a label gathers, in the order of SECTION_NAMES. */
export function sourcesOf(label: Label, names: readonly SectionName[] = SECTION_NAMES): Source[] {
  return SECTION_NAMES.filter((name) => names.includes(name)).flatMap((name) => TABLE[name].sources(label))
}

/** The sources that copy from a folder. */
export function folderSourcesOf(label: Label): FolderSource[] {
  return sourcesOf(label).filter((source): source is FolderSource => 'root' in source)
}

export function rootsOf(label: Label): Root[] {
  return folderSourcesOf(label).map(({root}) => root)
}

/** The sections that can be gathered without running another program. */
export const PASSIVE_SECTIONS = SECTION_NAMES.filter((name) => !TABLE[name].runsPrograms)

/** The flags with which `restore` brings these entries here, each after a space. */
export function restoreFlagsFor(entries: readonly Entry[]): string {
  const present = distinct(entries, sectionOf)
  const flags = SECTIONS.filter((section) => present.has(section)).flatMap((section) => section.restoreFlags)
  return [...new Set(flags.includes('--all') ? ['--all'] : flags)].map((flag) => ` ${flag}`).join('')
}

/** The name of a label with a mapping that reaches this path, whatever its rules then say. */
export function mapperOf({labels}: Config, path: string): string | undefined {
  const reaches = ({spec, root}: FolderSource): boolean => {
    const below = 'patterns' in spec ? pathBelow(root.from, path) : undefined
    return below !== undefined && root.covers(below)
  }
  return labels.find((label) => folderSourcesOf(label).some(reaches))?.name
}
