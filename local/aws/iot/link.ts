import type { Socket } from "node:net";
import { Duplex } from "node:stream";

/** A connection's decrypted bytes, passed through until the link is made to go silent. */
export class Link extends Duplex {
  private silent = false;

  /** `head` is what has been read from the socket already. */
  constructor(
    private readonly socket: Socket,
    head: Buffer,
  ) {
    super({ allowHalfOpen: false });
    this.push(head);
    socket.on("data", (chunk: Buffer) => {
      if (!this.silent && !this.push(chunk)) socket.pause();
    });
    socket.on("close", () => {
      if (!this.silent) this.push(null);
    });
  }

  /** From now on nothing passes either way, not even the news that one side has closed. */
  silence(): void {
    this.silent = true;
    this.socket.resume();
  }

  /** Ends the connection for both sides, silent or not. */
  cut(): void {
    this.socket.destroy();
    this.destroy();
  }

  override _read(): void {
    this.socket.resume();
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    if (this.silent) done();
    else this.socket.write(Buffer.concat(chunks.map(({ chunk }) => chunk)), () => done());
  }

  override _final(done: () => void): void {
    if (this.silent) done();
    else this.socket.end(() => done());
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    if (!this.silent) this.socket.destroy();
    done(error);
  }
}
