// The parts of oclif that commands are made of. Its index would load more, and slow every start.
export * as Args from '@oclif/core/args'
export {Command} from '@oclif/core/command'
export * as Flags from '@oclif/core/flags'
export type * as Interfaces from '@oclif/core/interfaces'
