import { assemble } from "../assemble.js";

export { createRecorder } from "../sinks/recorder.js";

assemble();
