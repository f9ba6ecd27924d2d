import type { Socket } from "node:net";
import type { ApplicationOutcome } from "../../driver/cluster-manager.js";

/** How a driver comes by its ApplicationMaster, which is all that differs between the deploy modes. */
export interface MasterConnection {
  open(): Promise<Socket>;
  /** Once open: the address at which the nodes reach this machine, if that had to be found. */
  readonly driverHost?: string | undefined;
  /** The socket has closed. Resolves to that of the next attempt, or rejects with the reason why there is none. */
  reopen(): Promise<Socket>;
  /** Gives everything back, also if `open` failed. `masterLeft` resolves once a master that was told has hung up. */
  close(outcome: ApplicationOutcome, masterLeft: Promise<void> | undefined): Promise<void>;
}
