// On Windows `npm` and its kin are batch files, which only cmd.exe can run. `shell: true` would hand it the arguments
// unquoted, and escaping with carets does not last through a batch file that passes them on with `%*`.
import { statSync } from "node:fs";
import { delimiter, extname, resolve } from "node:path";

type Launch = { command: string; args: string[]; windowsVerbatimArguments: boolean };

const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

/** As cmd.exe looks for it. A file with no extension is there for other shells, as npm's own is. */
function find(command: string): string | undefined {
  const { PATH = "", PATHEXT = ".COM;.EXE;.BAT;.CMD" } = process.env;
  const folders = /[\\/]/.test(command) ? ["."] : [".", ...PATH.split(delimiter)];
  const endings = [...(extname(command) ? [""] : []), ...PATHEXT.toLowerCase().split(";").filter(Boolean)];
  return folders
    .flatMap((folder) => endings.map((ending) => resolve(folder.replaceAll('"', ""), command + ending)))
    .find(isFile);
}

/** Inside quotes only three things are special: a quote, the backslashes ahead of one, and `%`. */
function quoted(argument: string): string {
  if (/[\r\n]/.test(argument)) throw new Error("a batch file cannot take an argument that has a line break");
  const escaped = argument.replace(/(\\+)(?="|$)/g, "$1$1").replaceAll('"', '""');
  // `%cd:~,%` is an empty part of a variable that is always set. It uses up the `%` that would start a name.
  return `"${escaped.replaceAll("%", "%%cd:~,%")}"`;
}

export function windowsLaunch(command: string, args: string[]): Launch {
  const file = find(command);
  if (!file || !/\.(cmd|bat)$/i.test(file)) return { command, args, windowsVerbatimArguments: false };
  const line = [file, ...args].map(quoted).join(" ");
  return {
    command: process.env.ComSpec ?? "cmd.exe",
    args: ["/d", "/e:on", "/v:off", "/s", "/c", `"${line}"`],
    windowsVerbatimArguments: true,
  };
}
