import {isScalar} from 'yaml'
import {type Branch, type Problem, visitBranches} from './tree.js'

export const SLASH_COMMENT = {
  message: '// does not start a comment in YAML',
  fix: 'Write # in its place. If it is part of the value, put the value in quotes.',
}

/** YAML would take `~/Notes // mine` as one long path. */
export function slashComments(root: Branch): Problem[] {
  const problems: Problem[] = []
  visitBranches(root, ({node, at}) => {
    const offset = isScalar(node) && node.type === 'PLAIN' ? node.source.search(/(?<=\s)\/\/|^\/\/(\s|$)/) : -1
    if (offset >= 0) problems.push({...at, column: at.column + offset, ...SLASH_COMMENT})
  })
  return problems
}
