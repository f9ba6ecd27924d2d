export { HeddleError } from "../common/errors/index.js";
