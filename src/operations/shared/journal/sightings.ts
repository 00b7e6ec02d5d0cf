import type {Sighting} from '../../../system/placing.js'

const MEMBERS = ['size', 'mtimeMs', 'ctimeMs', 'ino'] as const satisfies (keyof Sighting)[]

/** A sighting for each of very many positions, as bare numbers. NaN is a member that it does not have. */
export class Sightings {
  #numbers = new Float64Array(0)

  set(position: number, sighting: Sighting): void {
    const start = position * MEMBERS.length
    if (start >= this.#numbers.length) {
      const numbers = new Float64Array(2 * (start + MEMBERS.length)).fill(Number.NaN)
      numbers.set(this.#numbers)
      this.#numbers = numbers
    }
    for (const [index, member] of MEMBERS.entries()) this.#numbers[start + index] = sighting[member] ?? Number.NaN
  }

  get(position: number): Sighting | undefined {
    let sighting: Sighting | undefined
    for (const [index, member] of MEMBERS.entries()) {
      const value = this.#numbers[position * MEMBERS.length + index] ?? Number.NaN
      if (!Number.isNaN(value)) sighting = {...sighting, [member]: value}
    }
    return sighting
  }
}
