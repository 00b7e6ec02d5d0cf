import type {Label} from '../config/types.js'
import {SECTIONS, type Section} from '../manifest/entry.js'
import {appConfigSources} from './app-config/app-config.js'
import {listingSources} from './listings/listings.js'
import {mappingSources} from './mappings/mappings.js'
import {packageSources} from './packages/packages.js'
import type {Source} from './source.js'

const SOURCES: Record<Section, (label: Label) => Source[]> = {
  mappings: mappingSources,
  listings: listingSources,
  'app-config': appConfigSources,
  packages: packageSources,
}

/** What a label gathers, in the order of SECTIONS. */
export function sourcesOf(label: Label, sections: readonly Section[] = SECTIONS): Source[] {
  return SECTIONS.filter((section) => sections.includes(section)).flatMap((section) => SOURCES[section](label))
}
