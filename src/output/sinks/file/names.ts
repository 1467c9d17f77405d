// The names that a file sink writes to, and which files are therefore its own.

const FIELDS: Record<string, (date: Date) => number> = {
  Y: (date) => date.getFullYear(),
  m: (date) => date.getMonth() + 1,
  d: (date) => date.getDate(),
  H: (date) => date.getHours(),
  M: (date) => date.getMinutes(),
};
const FIELD_FORMS: Record<string, string> = {
  Y: "\\d{4}",
  m: "(?:0[1-9]|1[0-2])",
  d: "(?:0[1-9]|[12]\\d|3[01])",
  H: "(?:[01]\\d|2[0-3])",
  M: "[0-5]\\d",
};
const FIELD = /%([YmdHM])/g;

export const hasDate = (pattern: string): boolean => pattern.search(FIELD) >= 0;

/** `app-%Y-%m-%d.log`, in local time. */
export const nameAt = (pattern: string, date: Date): string =>
  pattern.replace(FIELD, (_, field: string) => String(FIELDS[field]?.(date)).padStart(2, "0"));

function splitExtension(name: string): [stem: string, extension: string] {
  const [, stem = name, extension = ""] = /^(.+?)(\.[a-z]\w*)?$/is.exec(name) ?? [];
  return [stem, extension];
}

/** A full file takes the time into its name. A plain number could be one of logrotate's. */
export function archiveName(name: string, time: number): string {
  const [stem, extension] = splitExtension(name);
  return `${stem}.${new Date(time).toISOString().replaceAll(":", "-")}${extension}`;
}

export function ownNames(pattern: string): RegExp {
  const [stem, extension] = splitExtension(pattern).map((part) =>
    part.replace(/[.*+?^${}()|[\]\\]/g, "\\$&").replace(FIELD, (_, field: string) => FIELD_FORMS[field] ?? ""),
  );
  return new RegExp(`^${stem}(?:\\.\\d{4}-\\d\\d-\\d\\dT\\d\\d-\\d\\d-\\d\\d\\.\\d{3}Z)?${extension}$`);
}
