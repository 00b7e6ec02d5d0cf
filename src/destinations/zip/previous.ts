import type {ManifestHeader} from '../../manifest/entry.js'
import {dayOf, RetiredDates} from '../retired-dates.js'
import type {Archive} from './archive.js'
import {type LabelFolder, timeAsName} from './layout.js'
import {DamagedMember} from './member-data.js'
import type {Member} from './records.js'

const MOST_INDEX_BYTES = 16 << 20

export interface Version {
  member: Member
  /** The folder inside previous/, which holds all that one backup replaced. */
  shelf: string
  place: string
}

async function indexIn(archive: Archive, folder: LabelFolder): Promise<string | undefined> {
  const member = archive.member(folder.dates)
  if (!member || member.size > MOST_INDEX_BYTES) return undefined
  try {
    return (await archive.bytesOf(member)).toString()
  } catch (error) {
    if (error instanceof DamagedMember) return undefined
    throw error
  }
}

export function versionsIn(archive: Archive, folder: LabelFolder): (Version & {time: number})[] {
  return archive.members.flatMap((member) => {
    const retired = folder.retired(member.name)
    return retired ? {member, ...retired} : []
  })
}

/** A label's replaced and deleted files in a zip, for one run: the last of each place, and the first of each day. */
export class ZipPrevious {
  #shelf: string | undefined

  private constructor(
    private readonly folder: LabelFolder,
    readonly index: RetiredDates,
  ) {}

  static async read(archive: Archive, folder: LabelFolder, header: ManifestHeader, keepDays: number) {
    const named = new Map(versionsIn(archive, folder).map(({shelf, time}) => [shelf, time]))
    const text = await indexIn(archive, folder)
    return new ZipPrevious(folder, new RetiredDates(`${archive.path}/${folder.dates}`, text, header, keepDays, named))
  }

  /** The members of this archive that lie on these shelves. */
  on(shelves: readonly string[], archive: Archive): Member[] {
    const wanted = new Set(shelves)
    return versionsIn(archive, this.folder).flatMap(({shelf, member}) => (wanted.has(shelf) ? member : []))
  }

  /** The member name for what this run takes from a place. */
  nameFor(place: string): string {
    const {dates, now} = this.index
    for (let time = now; this.#shelf === undefined; time += 1000)
      if (!dates.has(timeAsName(time))) this.#shelf = timeAsName(time)
    dates.set(this.#shelf, now)
    return this.folder.retiredOn(this.#shelf, place)
  }

  /** What a new zip does without, given the places that it retires. */
  dropped(archive: Archive, retiring: ReadonlySet<string>): Set<Member> {
    const dropped = new Set(this.on(this.index.expired(), archive))
    const dateOf = ({shelf}: Version): number => this.index.dates.get(shelf) ?? this.index.now
    const versions = versionsIn(archive, this.folder).filter(
      ({member, place}) => retiring.has(place) && !dropped.has(member),
    )
    const days = new Set<string>()
    for (const version of versions.sort((a, b) => dateOf(a) - dateOf(b) || a.time - b.time)) {
      const day = `${dayOf(dateOf(version))} ${version.place}`
      if (days.has(day)) dropped.add(version.member)
      days.add(day)
    }
    return dropped
  }

  /** The index for a new zip with these members. */
  textFor(members: readonly {name: string}[]): string {
    const shelves = new Set(members.map(({name}) => this.folder.retired(name)?.shelf))
    for (const shelf of this.index.dates.keys()) if (!shelves.has(shelf)) this.index.dates.delete(shelf)
    return this.index.text()
  }
}
