export { createRecorder } from "../sinks/recorder.js";
