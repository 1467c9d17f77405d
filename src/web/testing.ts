import { assemble } from "../assemble.js";
import { createConfinement } from "../scope/page-stack.js";

export { createRecorder } from "../sinks/recorder.js";

assemble({ createConfinement });
