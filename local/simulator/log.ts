const KEPT = 5000;

/** The latest entries of something that may go on for ever, and those who listen for more. */
export class Log<Entry> {
  readonly entries: Entry[] = [];
  total = 0;
  private readonly listeners = new Set<(entry: Entry) => void>();

  add(entry: Entry): void {
    this.total++;
    if (this.entries.push(entry) > 2 * KEPT) this.entries.splice(0, KEPT);
    for (const listener of this.listeners) listener(entry);
  }

  /** Returns the way to stop listening. */
  listen(listener: (entry: Entry) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }
}
