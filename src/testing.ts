import "./node/defaults.js";

export { createRecorder, type Recorder } from "./sinks/recorder.js";
