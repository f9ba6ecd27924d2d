import { hashKey, keysEqual } from "./keys.js";

/** A Map in which `[1, "a"]` finds the entry of another `[1, "a"]`. A key must not change while it is in the map. */
export class ValueMap<K, V> extends Map<K, V> {
  /** The stored keys that are objects, by hash. Map already compares the others by value. */
  readonly #objectKeys = new Map<number, K[]>();

  constructor(entries?: Iterable<readonly [K, V]> | null) {
    super();
    for (const [key, value] of entries ?? []) this.set(key, value);
  }

  override get(key: K): V | undefined {
    return super.get(this.#stored(key));
  }

  override has(key: K): boolean {
    return super.has(this.#stored(key));
  }

  override set(key: K, value: V): this {
    if (!isObject(key)) return super.set(key, value);
    const hash = hashKey(key);
    const bucket = this.#objectKeys.get(hash);
    const stored = bucket?.find((candidate) => keysEqual(candidate, key));
    if (!bucket) this.#objectKeys.set(hash, [key]);
    else if (!stored) bucket.push(key);
    return super.set(stored ?? key, value);
  }

  override delete(key: K): boolean {
    const stored = this.#stored(key);
    if (isObject(stored)) {
      const hash = hashKey(stored);
      const rest = this.#objectKeys.get(hash)?.filter((candidate) => candidate !== stored);
      if (rest?.length) this.#objectKeys.set(hash, rest);
      else this.#objectKeys.delete(hash);
    }
    return super.delete(stored);
  }

  override clear(): void {
    this.#objectKeys.clear();
    super.clear();
  }

  #stored(key: K): K {
    if (!isObject(key)) return key;
    return this.#objectKeys.get(hashKey(key))?.find((candidate) => keysEqual(candidate, key)) ?? key;
  }
}

// console.log and the test frameworks go by `constructor`: with this, it prints as a Map and equals one.
Object.defineProperty(ValueMap.prototype, "constructor", { value: Map });

function isObject(key: unknown): boolean {
  return typeof key === "object" && key !== null;
}
