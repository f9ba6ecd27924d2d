export const dataCodes = {
  RECORD_NOT_SERIALIZABLE: "A record or a key holds something that cannot leave its thread, such as a function.",
  CORRUPT_BLOCK: "Stored or fetched records are damaged, cut short, or in another version's format.",
  INVALID_PATH: "A path is empty, or is a URL that names no file.",
  UNSUPPORTED_FILE_SYSTEM: "A path has a URL scheme that Heddle cannot read or write.",
  INPUT_NOT_FOUND: "An input path does not exist, or a pattern matches nothing.",
  INPUT_UNREADABLE: "An input file cannot be opened, is damaged, or has shrunk since the job was planned.",
  UNKNOWN_ENCODING: "The `encoding` option names no encoding that Heddle can read.",
  TEXT_NOT_DECODABLE: "A file is not text in the expected encoding, or has a line too long for a string.",
  OUTPUT_EXISTS: "The output folder already exists.",
  OUTPUT_FAILED: "Output could not be written or committed.",
} as const;
