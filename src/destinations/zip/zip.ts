import {realPath} from '../../system/disk.js'
import {RefreshError, UsageError} from '../../system/errors.js'
import {isSafeRelativePath} from '../../system/paths.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import type {Destination, DestinationContext, PlainCopy, Writer} from '../destination.js'
import {storedPathOf} from '../stand-ins.js'
import {Archive, versionAt} from './archive.js'
import {ArchiveWriter} from './archive-writer.js'
import {LabelWriter} from './label-writer.js'
import {LabelFolder} from './layout.js'
import {MemberCopier} from './member-copier.js'
import {readBackup, ZipBackup} from './reader.js'
import type {Member} from './records.js'
import {ZipReplacement} from './replacement.js'

function rewriter(
  file: ZipReplacement,
  old: Archive | undefined,
  base: ZipBackup | undefined,
  context: DestinationContext,
): Writer {
  const zip = new ArchiveWriter(file)
  const writer = new LabelWriter(zip, context.label)
  return {
    store: (jobs, work) => writer.store(jobs, work),
    async commit(commit) {
      const fresh = await writer.complete(commit)
      const copier = old && new MemberCopier(old, zip, context, context.keepDays > 0)
      await copier?.copyLabel(writer, base, commit.manifest, fresh)
      await copier?.copyOthers([writer.folder])
      await zip.finish([...fresh, ...(copier?.members ?? [])], old?.comment)
      await file.commit()
    },
    close: () => file.close(),
  }
}

function plainCopyIn(archive: Archive, member: Member, place: string, zip: string): PlainCopy {
  const read = async (): Promise<Buffer> => {
    const chunks: Buffer[] = []
    await archive.read(member, (chunk) => chunks.push(Buffer.from(chunk)))
    return Buffer.concat(chunks)
  }
  return {place, size: member.size, zip, read, removeCommand: `zip -d -nw ${shellPath(zip)} ${shellWord(member.name)}`}
}

function previousVersionsIn(archive: Archive | undefined, context: DestinationContext, zip: string): PlainCopy[] {
  const folder = new LabelFolder(context.label)
  return (archive?.members ?? []).flatMap((member) => {
    const place = folder.retired(member.name, context.keepDays)?.place
    return archive && place && isSafeRelativePath(place) ? plainCopyIn(archive, member, place, zip) : []
  })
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
  const backupIn = async (archive: Archive | undefined): Promise<ZipBackup | undefined> =>
    archive && readBackup(archive, context.label, context.keepDays)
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
      const file = await ZipReplacement.begin(path)
      try {
        const old = await latest()
        const current = base instanceof ZipBackup && base.archive === old ? base : await backupIn(old)
        if (current?.manifest.header.id !== base?.manifest.header.id) throw overtaken()
        return rewriter(file, old, current, context)
      } catch (error) {
        await file.close()
        throw error
      }
    },
    previousVersions: async () => previousVersionsIn(await latest(), context, givenPath),
    async plainCopyOf(entry) {
      const archive = await latest()
      const member = archive?.member(new LabelFolder(context.label).at(storedPathOf(entry)))
      return archive && member && plainCopyIn(archive, member, entry.path, givenPath)
    },
    labels: async () => (await latest())?.labels ?? [],
    async close() {
      for (const archive of opened.splice(0)) archive.close()
    },
  }
}
