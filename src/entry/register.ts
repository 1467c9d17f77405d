// For `node --import spanlog/register`.
import { registerProcess } from "./register-node.js";

registerProcess();
