// The parts of B2's replies that we use. Each is checked: a listing misread as empty would look like a new vault.
import {isJsonObject, type JsonObject} from '../../../../manifest/format.js'
import {ifAble, RefreshError} from '../../../../system/errors.js'

export interface Account {
  id: string
  token: string
  apiUrl: string
  downloadUrl: string
  capabilities: string[]
  /** Absent for a key that may use every bucket. A deleted bucket has no name. */
  buckets?: {id: string; name?: string}[]
  namePrefix: string
  /** When the key stops working, in ms since 1970. */
  expires?: number
}

export interface Bucket {
  id: string
  name: string
  isPublic: boolean
  /** The lifecycle rules that hide files some days after their upload. */
  expiries: {prefix: string; days: number}[]
}

export interface FileVersion {
  id: string
  name: string
  /** False for a hide marker or an unfinished large file. */
  hasContent: boolean
  isHideMarker: boolean
  size: number
  time: number
}

export interface FilePage {
  files: FileVersion[]
  next?: {startFileName: string; startFileId?: string}
}

export interface UploadTarget {
  url: string
  token: string
}

export function badReply(): never {
  throw new RefreshError('B2_BAD_REPLY', 'The server did not answer as Backblaze B2 does.', [
    'Check `endpoint`, and whether this network wants you to sign in first.',
  ])
}

const object = (value: unknown): JsonObject => (isJsonObject(value) ? value : badReply())
const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : badReply())
const text = (value: unknown): string => (typeof value === 'string' ? value : badReply())
const number = (value: unknown): number => (typeof value === 'number' ? value : badReply())

function optional<T>(value: unknown, read: (value: unknown) => T): T | undefined {
  return value === null || value === undefined ? undefined : read(value)
}

export function jsonOf(body: Buffer): JsonObject | undefined {
  return ifAble(() => object(JSON.parse(body.toString())))
}

export function readAccount(reply: JsonObject): Account {
  const api = object(object(reply.apiInfo).storageApi)
  const allowed = object(api.allowed)
  return {
    id: text(reply.accountId),
    token: text(reply.authorizationToken),
    apiUrl: text(api.apiUrl),
    downloadUrl: text(api.downloadUrl),
    capabilities: list(allowed.capabilities).map(text),
    buckets: optional(allowed.buckets, list)
      ?.map(object)
      .map(({id, name}) => ({id: text(id), name: optional(name, text)})),
    namePrefix: optional(allowed.namePrefix, text) ?? '',
    expires: optional(reply.applicationKeyExpirationTimestamp, number),
  }
}

export function readBucket(reply: JsonObject): Bucket | undefined {
  const bucket = optional(list(reply.buckets)[0], object)
  if (!bucket) return undefined
  const expiries = (optional(bucket.lifecycleRules, list) ?? []).map(object).flatMap((rule) => {
    const days = optional(rule.daysFromUploadingToHiding, number)
    return days === undefined ? [] : [{prefix: optional(rule.fileNamePrefix, text) ?? '', days}]
  })
  return {
    id: text(bucket.bucketId),
    name: text(bucket.bucketName),
    isPublic: bucket.bucketType === 'allPublic',
    expiries,
  }
}

export function readFileVersion(value: unknown): FileVersion {
  const file = object(value)
  return {
    id: text(file.fileId),
    name: text(file.fileName),
    hasContent: file.action === 'upload' || file.action === 'copy',
    isHideMarker: file.action === 'hide',
    size: optional(file.contentLength, number) ?? 0,
    time: number(file.uploadTimestamp),
  }
}

export function readFilePage(reply: JsonObject): FilePage {
  const startFileName = optional(reply.nextFileName, text)
  const next = startFileName === undefined ? undefined : {startFileName, startFileId: optional(reply.nextFileId, text)}
  return {files: list(reply.files).map(readFileVersion), next}
}

export function readUploadTarget(reply: JsonObject): UploadTarget {
  return {url: text(reply.uploadUrl), token: text(reply.authorizationToken)}
}
