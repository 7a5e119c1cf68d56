/** Escapes what Windows does not allow in a file's name, such as the colon that a thing's name may have. */
export const fileName = (name: string): string =>
  process.platform === "win32"
    ? name.replace(/[<>:"|?*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`)
    : name;
