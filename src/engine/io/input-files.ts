import { HeddleError } from "../../common/errors/index.js";
import { type FileStatus, fileSystemFor } from "./file-system.js";

/** The last split of a file may be this much larger than the others. */
const SPLIT_SLOP = 1.1;

export interface FileSplit {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  /** When the job was planned. What is appended later is not read. */
  readonly fileSize: number;
}

export function preferredHosts({ path, start, end }: FileSplit): string[] {
  return fileSystemFor(path).hosts(path, start, end);
}

/** The files that a path stands for: a file, a folder, a glob, or a comma list of those. */
export function inputFiles(path: string): FileStatus[] {
  const fileSystem = fileSystemFor(path);
  // A name that exists is taken as it is, commas and brackets included.
  const literal = fileSystem.status(fileSystem.absolute(path));
  if (literal) return filesAt(literal);

  const items = path.match(/(?:\{[^}]*\}|[^,])+/g) ?? [path];
  if (items[0] !== path) return items.flatMap((item) => inputFiles(item.trim()));

  const isGlob = /[*?[{]/.test(path);
  const matches = (isGlob ? fileSystem.glob(path) : []).flatMap((match) => fileSystem.status(match) ?? []);
  const inputs = visibleInOrder(matches);
  if (inputs.length > 0) return inputs.flatMap(filesAt);
  const absolute = fileSystem.absolute(path);
  throw new HeddleError(
    "INPUT_NOT_FOUND",
    isGlob ? `No file matches ${absolute}.` : `The input path ${absolute} does not exist.`,
    "Check the spelling. A relative path starts at the driver's working folder.",
  );
}

function filesAt(status: FileStatus): FileStatus[] {
  const files = status.type === "folder" ? visibleInOrder(fileSystemFor(status.path).list(status.path)) : [status];
  const odd = files.find((file) => file.type !== "file");
  if (!odd) return files;
  throw odd.type === "folder"
    ? new HeddleError(
        "INPUT_UNREADABLE",
        `The input folder ${status.path} holds another folder, ${odd.name}.`,
        `To read the files at every depth, use ${status.path}/**.`,
      )
    : new HeddleError(
        "INPUT_UNREADABLE",
        `${odd.path} is a pipe, a device or a broken link.`,
        "Save the data to a file first: a task must be able to read it again.",
      );
}

function visibleInOrder(files: readonly FileStatus[]): FileStatus[] {
  return files.filter((file) => !/^[_.]/.test(file.name)).sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** Cuts files where Hadoop's FileInputFormat does, so that partitions are the same as Spark's. */
export function splitFiles(
  files: readonly FileStatus[],
  minPartitions: number,
  isSplittable: (path: string) => boolean,
): FileSplit[] {
  const totalSize = files.reduce((sum, file) => sum + file.size, 0);
  const goalSize = Math.floor(totalSize / Math.max(1, minPartitions));
  const splits: FileSplit[] = [];
  for (const { path, size, blockSize } of files) {
    if (size === 0) continue;
    const splitSize = isSplittable(path) ? Math.max(1, Math.min(goalSize, blockSize)) : size;
    let start = 0;
    for (; (size - start) / splitSize > SPLIT_SLOP; start += splitSize) {
      splits.push({ path, start, end: start + splitSize, fileSize: size });
    }
    splits.push({ path, start, end: size, fileSize: size });
  }
  return splits;
}
