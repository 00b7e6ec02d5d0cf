import fs from 'node:fs'
import {basename, dirname, join} from 'node:path'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {RefreshError, UsageError} from '../../system/errors.js'
import {isSafeRelativePath} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import type {Destination, DestinationContext, Expired, PlainCopy, Writer} from '../destination.js'
import {storedPathOf} from '../stand-ins.js'
import {Archive, BrokenZipError, versionAt} from './archive.js'
import {ArchiveWriter} from './archive-writer.js'
import {LabelWriter} from './label-writer.js'
import {LabelFolder} from './layout.js'
import {MemberCopier} from './member-copier.js'
import {strandedBeside} from './other-histories.js'
import {versionsIn, ZipPrevious} from './previous.js'
import {readBackup, type ZipBackup} from './reader.js'
import type {Member} from './records.js'
import {earlierNameFor, ZipReplacement} from './replacement.js'
import {compressedBytesOf, shrink} from './shrink.js'

function rewriter(
  file: ZipReplacement,
  old: Archive | undefined,
  base: ZipBackup | undefined,
  context: DestinationContext,
  onReplaced: () => void,
): Writer {
  const zip = new ArchiveWriter(file)
  const writer = new LabelWriter(zip, context.label)
  return {
    store: (jobs, work) => writer.store(jobs, work),
    async commit(commit) {
      const fresh = await writer.complete(commit)
      const copier = old && new MemberCopier(old, zip, context)
      await copier?.copyLabel(writer, base, commit.manifest, fresh)
      await copier?.copyOthers([writer.folder])
      await copier?.copyVersions()
      await zip.finish([...fresh, ...(copier?.members ?? [])], old?.comment)
      await file.commit()
      onReplaced()
    },
    close: () => file.close(),
  }
}

function plainCopyIn(archive: Archive, member: Member, place: string, zip: string): PlainCopy {
  const read = (): Promise<Buffer> => archive.bytesOf(member)
  return {place, size: member.size, zip, read, removeCommand: `zip -d -nw ${shellPath(zip)} ${shellWord(member.name)}`}
}

function previousVersionsIn(archive: Archive | undefined, context: DestinationContext, zip: string): PlainCopy[] {
  if (!archive) return []
  return versionsIn(archive, new LabelFolder(context.label)).flatMap(({member, place}) =>
    isSafeRelativePath(place) ? plainCopyIn(archive, member, place, zip) : [],
  )
}

/** One zip file, with a folder for each label. Every backup that changes something writes it anew. */
export async function openZip(givenPath: string, context: DestinationContext): Promise<Destination> {
  // A link to the zip stays a link.
  const path = realPath(givenPath)
  const opened: Archive[] = []
  const latest = async (): Promise<Archive | undefined> => {
    const last = opened.at(-1)
    if (last && last.version === versionAt(path)) return last
    const archive = await Archive.open(path)
    if (archive) opened.push(archive)
    return archive
  }
  // An open file keeps its room on the disk, even when it has been replaced.
  const closeAll = (): void => {
    for (const archive of opened.splice(0)) archive.close()
  }
  const folder = new LabelFolder(context.label)
  let known: ZipBackup | undefined
  const backupIn = async (archive: Archive | undefined): Promise<ZipBackup | undefined> => {
    if (known && known.archive === archive) return known
    const backup = archive && (await readBackup(archive, context.label))
    if (!backup) return undefined
    const {header} = backup.manifest
    if (known?.manifest.header.id === header.id) {
      // A second clock would confirm this run's first.
      backup.previous = known.previous
      backup.stranded = known.stranded
    } else {
      backup.previous = await ZipPrevious.read(backup.archive, folder, header, context.keepDays)
      backup.stranded = await strandedBeside(path, context.label, backup.manifest)
      for (const warning of backup.stranded ?? []) context.notify({level: 'warning', ...warning})
      for (const name of backup.flaws) {
        context.notify({
          level: 'warning',
          path,
          message: `${name} is damaged, ${name === folder.manifest ? 'so its spare is used' : 'but a restore does not need it'}`,
          fix: 'The next backup to this zip mends it.',
        })
      }
    }
    known = backup
    return backup
  }
  const expire = async (dryRun: boolean): Promise<Expired> => {
    const {archive, previous} = (await backupIn(await latest())) ?? {}
    if (!archive || !previous) return {files: 0, bytes: 0, due: 0}
    const expiredIn = (each: Archive): Member[] => previous.on(previous.index.expired(), each)
    const expired = expiredIn(archive)
    const due = previous.on(previous.index.due(), archive).length
    if (dryRun) return {files: expired.length, bytes: compressedBytesOf(expired), due}
    previous.index.note()
    // Each cut makes room for the next, or for a whole new zip.
    let [now, left] = [archive, expired]
    for (let before = Number.POSITIVE_INFINITY; left.length > 0 && left.length < before; ) {
      before = left.length
      await shrink(now, new Set(left))
      closeAll()
      now = (await latest()) as Archive
      left = expiredIn(now)
    }
    if (left.length > 0) {
      const message = `${countOf(left.length, 'expired version')} could not be taken out, as there is no room to write the zip anew`
      context.notify({level: 'problem', path, message, fix: 'Free some space there, then run the command again.'})
    }
    return {files: expired.length - left.length, bytes: compressedBytesOf(expired) - compressedBytesOf(left), due}
  }
  const overtaken = (): RefreshError =>
    new RefreshError('OVERTAKEN', `${path} was changed or taken away while this run was scanning.`, [
      'Run the command again.',
    ])

  return {
    async read(at) {
      if (at === undefined) return backupIn(await latest())
      throw new UsageError(`--at needs an encrypted destination; the zip ${path} holds only its latest backup.`, [
        'Replaced and deleted files are in the zip, under <label>/_refresh/previous, for keep-days.',
      ])
    },
    async begin(base) {
      // Before locking, which would make the folders of a drive that has gone.
      if (base && versionAt(path) === undefined) throw overtaken()
      known?.previous?.index.note()
      const file = await ZipReplacement.begin(path)
      try {
        const old = await latest()
        old?.assertWritable()
        const current = await backupIn(old)
        if (current?.manifest.header.id !== base?.manifest.header.id) throw overtaken()
        return rewriter(file, old, current, context, closeAll)
      } catch (error) {
        await file.close()
        throw error
      }
    },
    async signOfBackup() {
      // iCloud Drive shows a file that it has yet to download under this name.
      const placeholder = join(dirname(path), `.${basename(path)}.icloud`)
      const archive = await latest()
      if (!archive) return lstatIfPresent(placeholder) && placeholder
      return archive.member(folder.config) && `${path}: ${folder.config}`
    },
    async setBrokenAside() {
      try {
        await latest()
      } catch (error) {
        if (!(error instanceof BrokenZipError)) throw error
        const earlier = earlierNameFor(path)
        fs.renameSync(path, earlier)
        context.notify({
          level: 'warning',
          path: earlier,
          message: 'the zip was not whole, so it was kept under this name',
        })
      }
    },
    expire,
    previousVersions: async () => previousVersionsIn(await latest(), context, givenPath),
    async plainCopyOf(entry) {
      const archive = await latest()
      const member = archive?.member(folder.at(storedPathOf(entry)))
      return archive && member && plainCopyIn(archive, member, entry.path, givenPath)
    },
    labels: async () => (await latest())?.labels ?? [],
    close: async () => closeAll(),
  }
}
