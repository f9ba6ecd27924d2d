/**
 * Any value at all. As a type parameter's bound it makes TypeScript infer `[word, 1]` as a pair rather than as an
 * array of strings and numbers, so that nobody needs `as const`.
 */
// biome-ignore lint/complexity/noBannedTypes lint/suspicious/noConfusingVoidType: together these admit every type
export type Value = [Value, Value] | {} | null | undefined | void;

export type Pair<K = unknown, V = unknown> = readonly [K, V];

/** Negative, zero or positive, as for `Array.prototype.sort`. */
export type Comparator<T> = (a: T, b: T) => number;

/** What a function over a whole partition may return. */
export type PartitionResult<U> = Iterable<U> | AsyncIterable<U> | PromiseLike<Iterable<U> | AsyncIterable<U>>;
