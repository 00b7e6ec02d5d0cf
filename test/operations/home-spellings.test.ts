import {expect, test} from 'vitest'
import {signsOf} from '../../src/mappings/home-spellings.js'
import {replaceHomes} from '../../src/mappings/homes.js'

function moved(text, old = '/home/sam', now = '/Users/alex') {
  const result = replaceHomes(Buffer.from(text), [old], now).toString()
  if (result !== text) expect(signsOf([old]).some((sign) => text.includes(sign))).toBe(true)
  return result
}

test.each([
  ['/home/sam/ /home/sam', '/Users/alex/ /Users/alex'],
  ['PATH=/var/home/sam/bin:~sam/bin', 'PATH=/Users/alex/bin:~/bin'],
  ['cd /System/Volumes/Data/home/sam', 'cd /Users/alex'],
  ['cd ~sam\n', 'cd ~\n'],
  ['file:///home/sam/a file://localhost/home/sam', 'file:///Users/alex/a file://localhost/Users/alex'],
  ['?f=%2Fhome%2Fsam%2Fa&g=file%3A%2F%2F%2Fhome%2Fsam', '?f=%2FUsers%2Falex%2Fa&g=file%3A%2F%2F%2FUsers%2Falex'],
  ['%2fhome%2fsam%2fa', '%2fUsers%2falex%2fa'],
  [String.raw`"\/home\/sam\/a\n/home/sam"`, String.raw`"\/Users\/alex\/a\n/Users/alex"`],
  [String.raw`"{\"a\":\"\\\/home\\\/sam\"}"`, String.raw`"{\"a\":\"\\\/Users\\\/alex\"}"`],
])('%s is moved', (text, expected) => expect(moved(text)).toBe(expected))

test.each([
  '/home/samuel /home/sam.old /home/sam-2 /home/samé /mnt/home/sam /srv/var/home/sam',
  '~samuel/a https://example.test/~sam/a a~sam/b',
  String.raw`/home/sam%20smith /home/sam\ smith /home/sam\u00e9 \/home\/samuel \/mnt\/home\/sam`,
  '%2Fhome%2Fsamuel %2Fmnt%2Fhome%2Fsam %2Fhome%2Fsam%20smith',
])('%s stays', (text) => expect(moved(text)).toBe(text))

test('a name with a space or an accent is found in each encoding, and written in the same', () => {
  const text = String.raw`/Users/é b file:///Users/%C3%A9%20b/x "/Users/\u00e9 b" /Users/é\ b`
  expect(moved(text, '/Users/é b', '/home/ü c')).toBe(
    String.raw`/home/ü c file:///home/%C3%BC%20c/x "/home/\u00fc c" /home/ü\ c`,
  )
  expect(moved('/home/sam file:///home/sam', '/home/sam', '/home/a b')).toBe('/home/a b file:///home/a%20b')
})

test('a home is known by its short path too, and a path in a new home inside it stays', () => {
  expect(moved('/home/sam/a', '/var/home/sam')).toBe('/Users/alex/a')
  expect(moved('/home/sam/a /home/sam/new/b', '/home/sam', '/home/sam/new')).toBe('/home/sam/new/a /home/sam/new/b')
  expect(moved('~sam/a /home/sam', '/home/sam', '/Users/sam')).toBe('~sam/a /Users/sam')
})
