import {isMap} from 'yaml'
import {buildLabel} from './build-label.js'
import {keyProblems} from './check-keys.js'
import {labelProblems} from './check-labels.js'
import {refuseSecrets} from './refuse-secrets.js'
import {label as labelSchema} from './schema.js'
import {slashComments} from './slash-comments.js'
import type {Branch, Problem, Tree} from './tree.js'
import type {Label} from './types.js'

function onlyHoldsAnchors(name: string, branch: Branch): boolean {
  return name.startsWith('x-') && !branch.children.has('destination')
}

/** The labels, which count only if there are no problems. `folder` is where relative paths start. */
export async function checkTree(
  tree: Tree,
  text: string,
  folder: string,
): Promise<{labels: Label[]; problems: Problem[]}> {
  const {root} = tree
  const labels: Label[] = []
  const found = [refuseSecrets(root, text), tree.problems, slashComments(root)]
  for (const [key, branch] of isMap(root.node) ? root.children : []) {
    const name = String(key)
    if (onlyHoldsAnchors(name, branch)) continue
    const parsed = labelSchema.safeParse(branch.value)
    if (parsed.success) labels.push(buildLabel(name, parsed.data, branch, folder))
    else found.push((await import('./report/issues.js')).problemsOf(parsed.error.issues, name, branch))
    found.push(await keyProblems(name, branch, parsed.success))
  }
  const problems = [...found.flat(), ...labelProblems(labels, root)]
  if (labels.length === 0 && problems.length === 0) {
    const fix =
      'Start with a name, such as "laptop:", with its destination and mappings indented below. `computer-refresh init` writes a whole file.'
    problems.push({...root.at, message: 'this file has no labels', fix})
  }
  return {labels, problems}
}
