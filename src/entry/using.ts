// For `node --import spanlog/using`.
import { rewriteAtLoad } from "../rewrite/load.js";

rewriteAtLoad();
