import {hash, randomBytes} from 'node:crypto'

export function randomId(bytes = 8): string {
  return randomBytes(bytes).toString('hex')
}

export function sha256Of(data: string | Uint8Array): string {
  return hash('sha256', data)
}
