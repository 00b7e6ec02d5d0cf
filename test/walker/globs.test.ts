import fc from 'fast-check'
import {expect, test} from 'vitest'
import {nameMatcher, pathMatcher} from '../../src/walker/globs.js'

test.for([
  ['*', ['a', '.env', 'line\nbreak', '\n', 'caf\udce9', 'a\\b'], ['a/b']],
  ['*.log', ['a.log', '.log', 'a\n.log'], ['a.log.1', 'a.log\n', 'd/a.log']],
  ['**/*.log', ['a.log', '.d/e\n/a.log'], ['a.logs']],
  ['a/**', ['a/b', 'a/.b/c\nd'], ['a', 'ab/c', 'x/a/b']],
  ['a/**/b', ['a/b', 'a/x/y/b'], ['a/xb']],
  ['./a/b', ['a/b'], ['b']],
  ['?', ['a', '🙂', '\udce9', '\n'], ['ab']],
  ['??', ['ab'], ['🙂']],
  ['[!a]x', ['bx', '!x'], ['ax']],
  ['[a-c]+*', ['b+'], ['bb']],
  ['[id].tsx', ['[id].tsx', 'i.tsx'], ['id.tsx']],
  ['*.{jpg,png}', ['a.jpg', 'a.png'], ['a.gif']],
  ['v{1..10}*', ['v{1..10}'], ['v1', 'v0']],
  ['!*', ['!a'], ['a']],
  ['!(a)*', ['!(a)'], ['b']],
  ['copy (1)*', ['copy (1).txt'], ['copy 1.txt']],
  ['(a)?', ['(a)b'], ['a', '(a']],
  ['a|b*', ['a|b'], ['a', 'b']],
  ['"*"', ['"a"'], ['*', 'a']],
  ['{a*', ['{ab'], ['ab']],
  ['[a*', ['[ab'], ['ab']],
  ['a\\d*', ['a\\d'], ['a1', 'ad']],
  ['\\*\\[x\\]?', ['*[x]a'], ['a[x]a', '*xa']],
  ['a\\\\*', ['a\\b'], ['a*']],
  ['$^+@*', ['$^+@'], ['$^^@']],
  ['caf\u00e9*', ['cafe\u0301.txt', 'caf\u00e9'], ['cafe']],
])('the glob %j', ([glob, matched, unmatched]) => {
  const all = [...matched, ...unmatched]
  expect(all.filter(pathMatcher([glob]))).toEqual(matched)
  if (!glob.includes('/'))
    expect(all.filter((name) => !name.includes('/')).filter(nameMatcher([glob]))).toEqual(matched)
})

test('any of several globs may match, and none matches nothing', () => {
  expect(['.env', '.env.local', 'a.pem', 'env'].filter(nameMatcher(['.env', '.env.*', '*.pem']))).toHaveLength(3)
  expect(pathMatcher([])('a')).toBe(false)
})

test('any text is a glob that matches itself, and with its punctuation escaped it is plain text', () => {
  const texts = fc.string({unit: fc.constantFrom(...'ab.*?[]{}()!|\\+@^$,-: "\n'), minLength: 1})
  const property = fc.property(texts, (text) => {
    expect(nameMatcher([text])(text)).toBe(true)
    const escaped = nameMatcher([`x${text.replace(/[*?[\]{}\\]/g, '\\$&')}?`])
    expect([escaped(`x${text}z`), escaped(`x${text}zz`), escaped(`xq${text.slice(1)}z`)]).toEqual([true, false, false])
  })
  fc.assert(property, {seed: 1, numRuns: 2000})
})
