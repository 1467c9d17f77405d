// Small pieces that several views show.
import type { ComponentChildren, JSX } from "preact";
import { type Attributes, type Json, type Page, plural, type ViewLog } from "../model.js";

const HUES = [214, 162, 275, 32, 190, 320, 95, 245];
const hues = new Map<string, number>();

/** Services take colours in the order in which they are first shown, so the first eight never share one. */
export function serviceStyle(service: string): Record<string, number> {
  if (!hues.has(service)) hues.set(service, HUES[hues.size % HUES.length] as number);
  return { "--hue": hues.get(service) as number };
}

export const Service = ({ name }: { name: string }): JSX.Element | null =>
  name ? (
    <span class="service" style={serviceStyle(name)}>
      {name}
    </span>
  ) : null;

const LEVEL_CLASSES = ["debug", "debug", "info", "warn", "error", "error"];

export const Level = ({ log }: { log: ViewLog }): JSX.Element => (
  <span class={`level ${LEVEL_CLASSES[(log.severity - 1) >> 2] ?? "info"}`}>{log.level}</span>
);

const CLOCK = new Intl.DateTimeFormat(undefined, {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
  hourCycle: "h23",
});

export function Time({ at }: { at: number }): JSX.Element {
  const date = new Date(at);
  const day = date.toDateString() === new Date().toDateString() ? "" : `${date.toLocaleDateString()} `;
  return <time dateTime={date.toISOString()}>{day + CLOCK.format(date)}</time>;
}

export const textOf = (value: Json, indent?: number): string =>
  typeof value === "string" ? value : JSON.stringify(value, undefined, indent);

/** Fields on one line, without the stack that would fill it. */
export function Fields({ attributes }: { attributes: Attributes }): JSX.Element {
  const shown = Object.entries(attributes).filter(([key]) => !/^exception\.(stacktrace|message)$/.test(key));
  return <span class="fields">{shown.map(([key, value]) => `${key}=${textOf(value).slice(0, 200)}`).join("  ")}</span>;
}

export const Empty = ({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element => (
  <div class="empty">
    <h2>{title}</h2>
    {children}
  </div>
);

/** The frame of a list: a table with its count, or what to do about an empty one. */
export function Listing({
  page,
  noun,
  isFiltered,
  children,
}: {
  page: Page<unknown> | undefined;
  noun: string;
  isFiltered: boolean;
  children: ComponentChildren;
}): JSX.Element | null {
  if (page === undefined) return null;
  if (page.total === 0 && isFiltered) return <Empty title={`No ${noun}s match`} />;
  if (page.total === 0) {
    return (
      <Empty title={`No ${noun}s yet`}>
        <p>Point any OpenTelemetry SDK here, and they appear as they arrive.</p>
        <pre>{`OTEL_EXPORTER_OTLP_ENDPOINT=${location.origin} \\\n  node --import spanlog/register app.js`}</pre>
      </Empty>
    );
  }
  return (
    <div class="listing">
      <table class={`${noun}s`}>{children}</table>
      <p class="count">
        {page.items.length < page.total && `${page.items.length} of `}
        {plural(page.total, noun)}
      </p>
    </div>
  );
}
