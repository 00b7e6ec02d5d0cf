import {ifPresent, readDirectory} from '../../../system/disk.js'

/** Every file and link below a part of a git folder, which need not exist. */
export function filesIn(folder: string): string[] {
  const children = ifPresent(() => readDirectory(folder)) ?? []
  return children.flatMap((child) =>
    child.isDirectory() ? filesIn(`${folder}/${child.name}`) : `${folder}/${child.name}`,
  )
}
