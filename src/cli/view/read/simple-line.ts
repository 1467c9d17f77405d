// winston's `simple()`: `info: a message {"its":"fields"}`, perhaps in colour, and behind a container's name or a time.
import { stripVTControlCharacters } from "node:util";
import { readLogLine } from "./log-line.js";
import { type Found, type Node, parseJson, type Setting } from "./values.js";

const LEVELS = "emerg|alert|crit|error|warning|warn|notice|info|http|verbose|debug|silly";
const SIMPLE = new RegExp(String.raw`^(?:\S+ +\| )?(?:(\d{4}-\d\d-\d\d[T ][\d:.]+Z?) )?(${LEVELS}): `);

export function readSimpleLine(given: string, setting: Setting): Found | undefined {
  const line = given.includes("\x1b") ? stripVTControlCharacters(given) : given;
  const [head, time, level] = SIMPLE.exec(line) ?? [];
  if (head === undefined) return undefined;
  const at = line.endsWith("}") ? line.indexOf(' {"', head.length) : -1;
  try {
    const fields = at < 0 ? {} : (parseJson(line.slice(at)) as Node);
    return readLogLine(
      { ...(time && { time }), ...fields, level, message: line.slice(head.length, at < 0 ? undefined : at) },
      setting,
    );
  } catch {
    return readLogLine({ ...(time && { time }), level, message: line.slice(head.length) }, setting);
  }
}
