export interface Batch {
  count: number;
  /** The sum of the sizes with which its records were admitted. */
  bytes: number;
}

/** What became of one attempt to send a batch. */
export type Outcome =
  | { kind: "accepted"; rejected?: number; message?: string }
  /** `after` is the delay that the server asked for, in ms. `needsSplit` if a request of this size can never pass. */
  | { kind: "retry"; reason: string; after?: number | undefined; needsSplit?: boolean }
  | { kind: "too large"; reason: string }
  /**
   * `isOfRoute` if the address or the token is at fault, and not the records. `mayBePartial` if the server may have kept
   * some, and `named` is then how many it says that it has not.
   */
  | { kind: "refused"; reason: string; isOfRoute?: boolean; mayBePartial?: boolean; named?: number | undefined }
  /** The server seems not to accept this signal. */
  | { kind: "unsupported"; reason: string };

/** Where a queue's records are stored, and how they leave. */
export interface Destination<B extends Batch> {
  /** For warnings. Must hold no secret. */
  name: string;
  /** Removes the oldest records from the store, as one batch. Called only when the one before is settled. May throw. */
  take(): B | undefined;
  /** For one attempt, in ms. */
  timeout: number;
  /** Calls `done` once, now or later. `signal` says that the attempt has been given up. */
  send(batch: B, done: (outcome: Outcome) => void, signal: AbortSignal): void;
  split?(batch: B): B[];
  /** Present if the records outlive the process. An exit then neither waits out a failure nor loses them. */
  store?: {
    /** For the record that is being admitted. */
    hasRoom(): boolean;
    /** The oldest `count` need no longer be kept. */
    settled(count: number): void;
  };
  /** Collects replies without the event loop. Only a destination that has it can be waited for at an abrupt exit. */
  poll?: (() => { isStarting: boolean }) | undefined;
}

export interface Schedule {
  /** How long a record may wait for others, in ms. */
  delay: number;
  /** This many records go without waiting. */
  fullBatch: number;
  /** The least time between requests, in ms. A request costs as much as hundreds of records, so a flood shares one. */
  spacing: number;
  mostInBatch: number;
  mostQueued: number;
  /** How often a batch is tried again before it is dropped. */
  retries: number;
}
