import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export { createRecorder, type Recorder } from "../output/sinks/recorder.js";
