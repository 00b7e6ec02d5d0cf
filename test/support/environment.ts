/** Gives this process exactly these variables. */
export function replaceEnvironment(variables) {
  for (const name of Object.keys(process.env)) if (variables[name] === undefined) delete process.env[name]
  for (const [name, value] of Object.entries<string>(variables)) if (value !== undefined) process.env[name] = value
}
