// Any of rclone's flags can be set by a variable, and each release adds some that rename, hide or skip files, or open a
// port. So only those that say how to reach a remote are passed on.
import {childEnvironment} from '../../system/programs.js'
import {proxyVariables} from '../../system/proxy.js'

const CONNECTION = `CONFIG PASSWORD_COMMAND CACHE_DIR TEMP_DIR CA_CERT CLIENT NO_CHECK_CERTIFICATE BIND DSCP CONTIMEOUT TIMEOUT
  EXPECT_CONTINUE_TIMEOUT LOW_LEVEL_RETRIES TPSLIMIT BWLIMIT MAX_CONNECTIONS USER_AGENT HEADER USE_COOKIES DISABLE
  NO_GZIP_ENCODING BUFFER_SIZE USE_MMAP MULTI_THREAD FAST_LIST CHECKERS`
const BACKENDS = `ACD ALIAS ARCHIVE AZUREBLOB AZUREFILES B2 BOX CACHE CHUNKER CLOUDINARY COMBINE COMPRESS CRYPT DOI DRIME DRIVE
  DROPBOX FICHIER FILEFABRIC FILELU FILEN FILESCOM FTP GCS GOFILE GPHOTOS HASHER HDFS HIDRIVE HTTP ICLOUDDRIVE IMAGEKIT
  INTERNETARCHIVE INTERNXT JOTTACLOUD KOOFR LINKBOX LOCAL MAILRU MEGA NETSTORAGE ONEDRIVE OOS OPENDRIVE PCLOUD PIKPAK
  PIXELDRAIN PREMIUMIZEME PROTONDRIVE PUTIO QINGSTOR QUATRIX S3 SEAFILE SFTP SHADE SHAREFILE SIA SMB STORJ SUGARSYNC SWIFT
  TARDIGRADE ULOZTO UNION UPTOBOX WEBDAV YANDEX ZOHO`
const WANTED = new RegExp(`^RCLONE_(?!LOCAL_(COPY_)?LINKS$)(${`${CONNECTION} ${BACKENDS}`.replace(/\s+/g, '|')})(_|$)`)

/** The variables of this process that rclone does not get. */
export function withheldVariables(): string[] {
  return Object.keys(process.env).filter((name) => name.startsWith('RCLONE_') && !WANTED.test(name))
}

export function rcloneEnvironment(own: Record<string, string>): NodeJS.ProcessEnv {
  return childEnvironment({
    ...Object.fromEntries(withheldVariables().map((name) => [name, undefined])),
    ...proxyVariables(),
    // Otherwise everything that is moved or removed stays in the bucket, hidden and billed.
    RCLONE_B2_HARD_DELETE: process.env.RCLONE_B2_HARD_DELETE ?? 'true',
    // Uploads already go under temporary names, which later runs clear. rclone's own `*.partial` files would stay.
    RCLONE_INPLACE: 'true',
    ...own,
  })
}
