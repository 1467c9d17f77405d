// The time axis, which zooms, and each row's part of it.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { describeWait, endOf, formatDuration, type Wait } from "../model.js";
import type { KeyedRow } from "./waterfall.js";

/** The stretch of time that is shown. */
export type Zoom = [from: number, to: number];

const TICKS = [0, 0.25, 0.5, 0.75, 1];
const MOST_MARKS = 100;
/** A shorter drag is a click. */
const LEAST_DRAG = 0.01;

const clamp = (share: number): number => Math.min(Math.max(share, 0), 1);
const percent = (share: number): string => `${share * 100}%`;

/** With the digits that it takes to tell one tick from the next. */
function tickText(ms: number, step: number): string {
  if (ms === 0) return "0";
  return ms < step * 20
    ? formatDuration(ms)
    : `${ms.toFixed(Math.min(Math.max(1 - Math.floor(Math.log10(step)), 0), 3))}ms`;
}

export function Axis({
  start,
  zoom: [from, to],
  setZoom,
}: {
  start: number;
  zoom: Zoom;
  setZoom(zoom: Zoom): void;
}): JSX.Element {
  const [drag, setDrag] = useState<[number, number]>();
  function shareAt(event: PointerEvent): number {
    const { left, width } = (event.currentTarget as HTMLElement).getBoundingClientRect();
    return clamp((event.clientX - left) / width);
  }
  function onPointerDown(event: PointerEvent): void {
    (event.currentTarget as HTMLElement).setPointerCapture(event.pointerId);
    setDrag([shareAt(event), shareAt(event)]);
  }
  function onPointerUp(event: PointerEvent): void {
    const [a, b] = [drag?.[0] ?? shareAt(event), shareAt(event)];
    if (Math.abs(a - b) > LEAST_DRAG)
      setZoom([from + Math.min(a, b) * (to - from), from + Math.max(a, b) * (to - from)]);
    setDrag(undefined);
  }
  return (
    <div class="axis" aria-hidden="true">
      <div class="label">
        Spans and logs<span class="own">Own time</span>
      </div>
      <div
        class="timeline"
        title="Drag to zoom"
        onPointerDown={onPointerDown}
        onPointerMove={(event) => drag && setDrag([drag[0], shareAt(event)])}
        onPointerUp={onPointerUp}
      >
        {drag && (
          <i class="drag" style={{ left: percent(Math.min(...drag)), width: percent(Math.abs(drag[0] - drag[1])) }} />
        )}
        {TICKS.map((tick) => (
          <span key={tick} style={{ left: percent(tick) }}>
            {tickText(from - start + (to - from) * tick, (to - from) / 4)}
          </span>
        ))}
      </div>
    </div>
  );
}

interface TimelineProps {
  row: KeyedRow;
  zoom: Zoom;
  waits: Wait[];
}

export function Timeline({ row: { entry, timing }, zoom: [from, to], waits }: TimelineProps): JSX.Element {
  const shareOf = (time: number) => (time - from) / (to - from || 1);
  const isShown = (start: number, end = start) => end >= from && start <= to;
  const place = (start: number, end: number) => ({
    left: percent(clamp(shareOf(start))),
    width: percent(clamp(shareOf(end)) - clamp(shareOf(start))),
  });
  if (!isShown(entry.time, endOf(entry))) return <div class="timeline" />;
  if (entry.type === "log")
    return (
      <div class="timeline">
        <i class="dot" style={{ left: percent(shareOf(entry.time)) }} />
      </div>
    );
  const side = shareOf(endOf(entry)) < 0.82 ? "after" : shareOf(entry.time) > 0.18 ? "before" : "inside";
  // A stretch too short to see is left out, or a span with thousands of children would draw one for each.
  const critical = timing?.critical.filter(([start, end]) => isShown(start, end) && end - start > (to - from) / 500);
  return (
    <div class="timeline">
      <div class="bar" style={place(entry.time, endOf(entry))}>
        <span class={side}>{formatDuration(entry.duration)}</span>
      </div>
      {waits.map((wait, index) => {
        const [start, end] = [Math.max(wait.time, entry.time), Math.min(wait.time + wait.duration, endOf(entry))];
        const isWaiting = wait.service === entry.service && start < end && isShown(start, end);
        return isWaiting && <i key={index} class="wait" title={describeWait(wait)} style={place(start, end)} />;
      })}
      {critical?.map(([start, end]) => (
        <i key={start} class="critical" style={place(start, end)} />
      ))}
      {entry.events
        .filter(({ time }) => isShown(time))
        .slice(0, MOST_MARKS)
        .map(({ name, time }, index) => (
          <i key={index} class="mark" title={name} style={{ left: percent(shareOf(time)) }} />
        ))}
    </div>
  );
}
