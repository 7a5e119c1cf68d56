const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Escapes what could steer a terminal. The escapes are JSON's, so one line of JSON stays the same JSON. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** For naming someone's input in a message. */
export const quoted = (text: string): string => JSON.stringify(String(text).slice(0, 200));
