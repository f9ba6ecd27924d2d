import { createReadStream, createWriteStream, existsSync, renameSync } from "node:fs";
import { link, mkdir, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Readable, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { warn } from "../../common/console.js";
import { type BlockId, blockFile, blockName, rddFolder } from "../storage/block-id.js";
import { blockCommand, blockRequest } from "./block-client.js";
import type { BlockReport, DriverCalls, ExecutorInfo } from "./protocol.js";
import type { Slot } from "./slot.js";

export interface BlockExchangeOptions {
  readonly executor: ExecutorInfo;
  readonly slots: readonly Slot[];
  readonly driver: DriverCalls;
  readonly timeoutMs: number;
  report(report: BlockReport): void;
}

/** Moves persisted blocks between task threads and executors, always as files of frames. */
export class BlockExchange {
  #copies = 0;
  #warnedOfReplicas = false;

  constructor(private readonly options: BlockExchangeOptions) {}

  /** A file for the caller to read and remove; undefined if nobody can supply the block. */
  async copy(block: BlockId): Promise<string | undefined> {
    const local = await this.#copyLocal(block);
    if (local) return local;
    for (const url of await this.options.driver.blockHolders(block)) {
      const path = await this.#newPath();
      try {
        await pipeline(blockRequest(blockUrl(url, block), this.#request("GET")), createWriteStream(path));
        return path;
      } catch {
        // That holder has just evicted it or gone. Another may have it, and failing that it is computed again.
        await rm(path, { force: true });
      }
    }
    return undefined;
  }

  async sendTo(block: BlockId, destination: Writable): Promise<boolean> {
    const path = await this.#copyLocal(block);
    if (!path) return false;
    await pipeline(createReadStream(path), destination).finally(() => rm(path, { force: true }));
    return true;
  }

  /** As in Spark, too few peers is a warning and not a failure. */
  async replicate(block: BlockId, copies: number): Promise<void> {
    const peers = await this.options.driver.peers();
    const path = peers.length > 0 ? await this.#copyLocal(block) : undefined;
    let made = 0;
    for (const url of path ? peers : []) {
      if (made === copies) break;
      const sent = blockCommand(blockUrl(url, block), { ...this.#request("PUT"), body: createReadStream(path!) });
      made += await sent.then(
        () => 1,
        () => 0,
      );
    }
    if (path) await rm(path, { force: true });
    if (made < copies && !this.#warnedOfReplicas) {
      this.#warnedOfReplicas = true;
      warn(
        `${blockName(block)} has ${made + 1} of ${copies + 1} copies, because ${peers.length} other executors are running.`,
      );
    }
  }

  async storeReplica(block: BlockId, body: Readable): Promise<void> {
    const path = await this.#newPath();
    const final = blockFile(this.options.executor.blockDir, block);
    try {
      await pipeline(body, createWriteStream(path));
      const { size } = await stat(path);
      await mkdir(dirname(final), { recursive: true });
      await rename(path, final);
      this.options.report({ ...block, place: "disk", bytes: size });
    } finally {
      await rm(path, { force: true });
    }
  }

  /** The blocks are out of reach at once, so that the next task cannot find them. */
  async dropRdd(rddId: number): Promise<void> {
    const folder = rddFolder(this.options.executor.blockDir, rddId);
    if (!existsSync(folder)) return;
    const doomed = `${folder}-removed-${this.#copies++}`;
    renameSync(folder, doomed);
    await rm(doomed, { recursive: true, force: true });
  }

  async #copyLocal(block: BlockId): Promise<string | undefined> {
    const onDisk = blockFile(this.options.executor.blockDir, block);
    const holder = this.options.slots.find((slot) => slot.holds(block));
    if (!holder && !existsSync(onDisk)) return undefined;
    const path = await this.#newPath();
    if (await holder?.exportBlock(block, path)) return path;
    return link(onDisk, path).then(
      () => path,
      () => undefined,
    );
  }

  async #newPath(): Promise<string> {
    const folder = join(this.options.executor.blockDir, "copies");
    await mkdir(folder, { recursive: true });
    return join(folder, String(this.#copies++));
  }

  #request<M extends string>(method: M): { method: M; secret: string; timeoutMs: number } {
    return { method, secret: this.options.executor.secret, timeoutMs: this.options.timeoutMs };
  }
}

function blockUrl(server: string, block: BlockId): string {
  return `${server}/block/${block.rddId}/${block.partition}`;
}
