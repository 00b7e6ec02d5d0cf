// The names of a zip's members. docs/zip.md describes them.
import {
  DISPLACED_FOLDER,
  LINKS_SCRIPT,
  labelFolderName,
  labelOfFolderName,
  OWN_FOLDER,
  PREVIOUS_FOLDER,
  SAVED_CONFIG,
} from '../mirror/layout.js'
import {NOT_UTF8, StandIns} from '../stand-ins.js'
import {MANIFEST_PLACE, SPARE_PLACE} from './unpacked-folder.js'

/** The comment of a member that failed its check when the zip was rewritten. */
export const DAMAGED_MARK = 'computer-refresh: damaged'

/** Other programs take a backslash for a separator and `C:` for a drive, and drop control characters. */
const MISREAD = /[\\\p{Cc}]|(?<=^[a-z]):/giu
const RETIRED = new RegExp(`^${PREVIOUS_FOLDER}/(\\d{4}-\\d\\d-\\d\\dT\\d{6}Z)/(.*[^/])$`, 's')

export function newPlaces(): StandIns {
  const places = new StandIns({folds: false, forbidden: [NOT_UTF8, MISREAD]})
  places.block(OWN_FOLDER)
  places.block(LINKS_SCRIPT)
  return places
}

/** The label whose manifest a member is, if it is one. */
export function labelOfManifest(name: string): string | undefined {
  return name.endsWith(`/${MANIFEST_PLACE}`) ? labelOfFolderName(name.slice(0, -MANIFEST_PLACE.length - 1)) : undefined
}

export const timeAsName = (time: number): string => new Date(time).toISOString().replace(/:|\.\d+/g, '')

/** One label's folder. A place is a stored path, or its stand-in. */
export class LabelFolder {
  readonly name: string
  readonly manifest: string
  readonly spare: string
  readonly config: string
  readonly links: string
  /** When each folder in previous/ was filled, and what the clocks have said. */
  readonly dates: string
  readonly #now = timeAsName(Date.now())

  constructor(readonly label: string) {
    this.name = `${labelFolderName(label)}/`
    this.manifest = this.at(MANIFEST_PLACE)
    this.spare = this.at(SPARE_PLACE)
    this.config = this.at(`${OWN_FOLDER}/${SAVED_CONFIG}`)
    this.links = this.at(LINKS_SCRIPT)
    this.dates = this.at(`${OWN_FOLDER}/keep-days.json`)
  }

  at(place: string): string {
    return this.name + place
  }

  placeOf(name: string): string | undefined {
    return name.startsWith(this.name) ? name.slice(this.name.length) : undefined
  }

  retiredOn(shelf: string, place: string): string {
    return this.at(`${PREVIOUS_FOLDER}/${shelf}/${place}`)
  }

  displacedNow(place: string): string {
    return this.at(`${DISPLACED_FOLDER}/${this.#now}/${place}`)
  }

  /** If this member is a replaced or deleted version: its folder in previous/, the time that names, and where it was. */
  retired(name: string): {shelf: string; time: number; place: string} | undefined {
    const [, shelf = '', place] = RETIRED.exec(this.placeOf(name) ?? '') ?? []
    if (place === undefined) return undefined
    const time = Date.parse(shelf.replace(/(\d\d)(\d\d)Z/, ':$1:$2Z'))
    return Number.isNaN(time) ? undefined : {shelf, time, place}
  }
}
