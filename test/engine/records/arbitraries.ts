import fc from "fast-check";

export const seeded = (numRuns) => ({ seed: 20240, numRuns });

export const anyString = fc.oneof(
  fc.string(),
  fc.string({ minLength: 10, maxLength: 40 }),
  fc
    .array(fc.constantFrom("a", "\0", "é", "ÿ", "Ā", "\ud800", "\udc00", "\uffff"), { maxLength: 30 })
    .map((s) => s.join("")),
);

export const anyNumber = fc.oneof(
  fc.integer(),
  fc.nat(300),
  fc.double(),
  fc.constantFrom(0, -0, NaN, 2 ** 31, -Infinity),
);

export const anyValue = fc.anything({
  maxDepth: 3,
  maxKeys: 3,
  key: fc.constantFrom("a", "b", "__proto__", "constructor", "0", '"\n'),
  values: [
    anyString,
    anyNumber,
    fc.boolean(),
    fc.constantFrom(null, undefined),
    fc.bigInt(),
    fc.date({ noInvalidDate: true }),
  ],
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withTypedArray: true,
  withSparseArray: true,
});
