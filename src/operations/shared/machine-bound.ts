// The paths at which two machines' files are never in conflict, since each machine has its own.
import {isKnownSetting} from '../../catalogue/known-paths.js'
import {machineBoundOf} from '../../catalogue/machine-bound.js'
import {childPath, homeDirectory, pathBelow} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'

/** ~/Library, where the system has one. */
export function libraryPath(): string | undefined {
  const {libraryFolder} = platform()
  return libraryFolder === undefined ? undefined : childPath(homeDirectory(), libraryFolder)
}

/** Whether a path is below ~/Library and no known setting. */
export function isLibraryData(path: string): boolean {
  const library = libraryPath()
  return library !== undefined && Boolean(pathBelow(library, path)) && !isKnownSetting(path)
}

export function belongsToItsMachine(path: string): boolean {
  return machineBoundOf(path) !== undefined || isLibraryData(path)
}
