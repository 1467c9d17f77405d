import { createConfinement } from "../../core/scope/page-stack.js";
import { assemble } from "../assemble.js";

export { createRecorder } from "../../output/sinks/recorder.js";

assemble({ createConfinement });
