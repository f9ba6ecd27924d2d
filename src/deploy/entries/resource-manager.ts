import { openResourceManager } from "../../resource-manager/resource-manager.js";
import { serveParent } from "../daemon-child.js";

await serveParent(openResourceManager);
