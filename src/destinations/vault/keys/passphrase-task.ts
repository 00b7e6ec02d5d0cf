import type {Task} from '../../../system/threads.js'

type PassphraseJob = {passphrase: string} & ({wrap: string} | {unwrap: Uint8Array})
type PassphraseOutcome = {wrapped: Uint8Array} | {unwrapped: string} | 'wrong passphrase' | 'damaged'

/** On a thread of its own, scrypt neither blocks Ctrl-C nor keeps its 256 MB for the rest of the run. */
export const passphraseTask: Task<PassphraseJob, PassphraseOutcome> = {
  name: 'vault-passphrase',
  async run(job) {
    const {Decrypter, Encrypter} = await import('age-encryption')
    if ('wrap' in job) {
      const encrypter = new Encrypter()
      encrypter.setPassphrase(job.passphrase)
      return {wrapped: await encrypter.encrypt(job.wrap)}
    }
    const decrypter = new Decrypter()
    decrypter.addPassphrase(job.passphrase)
    try {
      return {unwrapped: await decrypter.decrypt(job.unwrap, 'text')}
    } catch (error) {
      return error instanceof Error && error.message.startsWith('no identity matched') ? 'wrong passphrase' : 'damaged'
    }
  },
}
