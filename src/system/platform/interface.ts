/** What the rest of the program may ask about the operating system. */
export interface Platform {
  /** As Node and the manifest name it. */
  name: string
  /** Whose kinds of settings it has, as people name that. */
  family: 'Linux' | 'macOS'
  /** The login shells that a new account gets. */
  usualShell: RegExp
  /** Prints a user's login shell after a heading and a colon, where `getent` does not know the accounts. */
  loginShellCommand?(user: string): [program: string, ...args: string[]]
  /** Homebrew's casks and the App Store's applications run here. */
  runsMacApplications?: boolean
  /** The package managers that cannot be had here. */
  impossibleManagers?: readonly string[]
  serviceManager: 'systemd' | 'launchd' | undefined
  /** How many folders may be watched for changes before polling is cheaper. */
  mostWatchedFolders: number
  /** How to wait until a path's drive has all that was written. If that may be refused, a failure is not the drive's. */
  diskFlush: {command(path: string): [program: string, ...args: string[]]; mayBeRefused?: boolean}
  /** A command that prints the id that a file system was given when it was made, if there is a quick one. */
  volumeIdCommand?(mountPoint: string): [program: string, ...args: string[]]
  /** What goes before the name of an extended attribute to make it Linux's, which is how a backup spells it. */
  attributePrefix: string
  /** Where an open folder can be reached by its descriptor's number. For paths that are not UTF-8. */
  descriptorFolder?: string
  /** Reads paths, each ended by NUL, and makes for each an empty file or a link in `folder`, with its name and attributes. */
  copyAttributesCommand?(folder: string): [program: string, ...args: string[]]
  /** Whether a file system of this `statfs` type gives a folder a new time whenever a name in it changes. */
  keepsFolderTimes(type: number): boolean
  /** A file name as git reports it. */
  nameInGit(name: string): string
  /** The boot and start time of a process, 'ended' for a zombie, or undefined where the system does not tell. */
  startOfProcess(pid: number): string | undefined
  /** Where the system keeps saved passwords, to begin a sentence with. */
  keychain: string
  /** The folder in the home where applications keep settings, data and caches together, if there is one. */
  libraryFolder?: string
  /** A home usually takes names that differ by case or Unicode form for one. */
  foldsNames?: boolean
  /** Keeps the attributes of `x` in a file `._x` on some disks. */
  usesAppleDouble?: boolean
  /** A synced file may be only in the cloud. It then has a size and no blocks, and reading it downloads it. */
  hasCloudOnlyFiles?: boolean
  /** Whether the program at this real path only offers to install the real one. */
  isStub?(program: string): boolean
  /** How to get git, as a sentence that may end in a command. */
  gitAdvice: string
  /** Where the system keeps programs out of a person's own folders until they allow it. */
  privacy?: {system: string; folders: string; permission: string; settings: string}
}
