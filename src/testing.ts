import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export { createRecorder, type Recorder } from "./sinks/recorder.js";
