import {randomBytes} from 'node:crypto'
import {Decrypter, Encrypter, generateIdentity, identityToRecipient} from 'age-encryption'
import {expect, test} from 'vitest'
import {openChunks} from '../../../src/destinations/vault/objects/age-payload.js'
import {openObject} from '../../../src/destinations/vault/objects/envelope.js'
import {sealedSize, VaultKey} from '../../../src/destinations/vault/objects/vault-key.js'
import {exec, needsPrograms} from '../../support/needs.js'
import {makeWorld} from '../../support/world.js'

const SIZES = [0, 1, 65_535, 65_536, 65_537, 131_072, 200_000]
const identity = await generateIdentity()
const recipient = await identityToRecipient(identity)
const key = new VaultKey(identity)

async function expectBothWays(encrypt, decrypt, sizes) {
  for (const plain of sizes.map((size) => randomBytes(size))) {
    const ours = await key.seal(plain)
    expect(ours.length).toBe(sealedSize(plain.length))
    expect(plain.equals(await decrypt(ours))).toBe(true)
    const opened = openChunks(await key.unwrap(await encrypt(plain)))
    expect(opened.failed).toEqual([])
    expect(plain.equals(opened.plain)).toBe(true)
  }
}

test('payloads agree with the age library', async () => {
  const encrypter = new Encrypter()
  const decrypter = new Decrypter()
  encrypter.addRecipient(recipient)
  decrypter.addIdentity(identity)
  await expectBothWays(
    (plain) => encrypter.encrypt(plain),
    (file) => decrypter.decrypt(file),
    SIZES,
  )
})

test('payloads agree with the age program, past 256 chunks too', async (context) => {
  needsPrograms(context, 'age')
  const world = makeWorld().write({key: identity})
  const age =
    (...args) =>
    (input) =>
      exec('age', args, {input, encoding: 'buffer'})
  await expectBothWays(age('-r', recipient), age('-d', '-i', world.path('key')), [...SIZES, 17_000_000])
})

test('a file that is cut, extended or reordered does not open', async () => {
  const file = await key.seal(randomBytes(3 * 65_536))
  const chunk = (number) => file.subarray(184 + number * 65_552, 184 + (number + 1) * 65_552)
  const altered = [
    ...[168, 184, 190, 184 + 65_552, 184 + 65_552 + 16, file.length - 1].map((end) => file.subarray(0, end)),
    Buffer.concat([file, Buffer.alloc(16)]),
    Buffer.concat([file.subarray(0, 184), chunk(1), chunk(0), chunk(2)]),
  ]
  for (const bytes of altered) expect(openChunks(await key.unwrap(bytes)).failed).not.toEqual([])
  expect(await key.unwrap(file.subarray(0, 100))).toBeUndefined()
  expect(await (await VaultKey.generate()).unwrap(file)).toBeUndefined()
})

test('a valid file with a second recipient is refused as that, and not as damaged', async () => {
  const encrypter = new Encrypter()
  for (const one of [recipient, await identityToRecipient(await generateIdentity())]) encrypter.addRecipient(one)
  const file = Buffer.from(await encrypter.encrypt('name\n'))
  await expect(openObject(key, 'name', file)).rejects.toThrow('was encrypted to several recipients')
})
