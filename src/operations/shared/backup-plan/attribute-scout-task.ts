import {readAttributes} from '../../../system/attributes.js'
import type {Task} from '../../../system/threads.js'

/** Takes paths joined by NUL, and gives the indexes of those that may have attributes. */
export const attributeScoutTask: Task<string, number[]> = {
  name: 'attribute-scout',
  run: (paths) =>
    paths
      .split('\0')
      .flatMap((path, index) => (path.isWellFormed() && readAttributes(path) === undefined ? [] : index)),
}
