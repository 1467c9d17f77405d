// A draft is the record of a span that is still open: what may be written to it, and within which limits.

import type { Link, SpanContext, SpanStatus } from "@opentelemetry/api";
import { keepExact } from "../record/clock.js";
import { exceptionAttributes, textOf } from "../record/errors.js";
import { areValidIds, isHex, NO_SPAN_ID, NO_TRACE_ID } from "../record/ids.js";
import type { Policy } from "../record/policy.js";
import { recopy } from "../record/recopy.js";
import { mayExceed, shrink } from "../record/shrink.js";
import { Snapshot } from "../record/snapshot.js";
import {
  type SpanEvent,
  type SpanLink,
  type SpanRecord,
  STATUS_ERROR,
  STATUS_OK,
  type Values,
} from "../record/types.js";
import { isValues, limitCount, limitLength, warnOfLimit } from "../record/values.js";

export class Draft {
  readonly #copy: Snapshot;
  readonly record: SpanRecord;
  /** A processor has had the record's own objects, so they must be redacted and limited again. */
  isLent = false;
  private thrown: unknown[] | undefined = undefined;

  constructor(policy: Policy, record: SpanRecord) {
    this.#copy = new Snapshot(policy);
    this.record = record;
    record.name = this.#copy.text(record.name);
    record.scope = this.#copy.scope(record.scope);
  }

  setAttribute(key: string, value: unknown): void {
    if (typeof key !== "string" || key === "") return;
    this.#copy.field(this.record.attributes, key, value);
    if (++this.#copy.writes > this.#copy.policy.limits.attributes) this.dropExtraAttributes(key);
  }

  setAttributes(attributes: unknown): void {
    if (typeof attributes !== "object" || attributes === null) return;
    this.#copy.fields(this.record.attributes, attributes);
    if (this.#copy.writes > this.#copy.policy.limits.attributes) this.dropExtraAttributes();
  }

  /** `newest` goes first, even if it looks like a number, which an object lists ahead of its other keys. */
  private dropExtraAttributes(newest?: string): void {
    const { attributes } = this.record;
    const keys = Object.keys(attributes).sort((a, b) => Number(a === newest) - Number(b === newest));
    const extra = keys.slice(this.#copy.policy.limits.attributes);
    for (const key of extra) delete attributes[key];
    this.record.droppedAttributes += extra.length;
    this.#copy.writes = keys.length - extra.length;
  }

  private limited(given: unknown, most: number): { attributes: Values; droppedAttributes: number } {
    const copied: Values = {};
    if (typeof given === "object" && given !== null) this.#copy.fields(copied, given);
    const [attributes, droppedAttributes] = limitCount(copied, most);
    if (droppedAttributes > 0) warnOfLimit("attributes of an event or a link", "eventAttributes or linkAttributes");
    return { attributes: this.withinLength(attributes), droppedAttributes };
  }

  private withinLength(attributes: Values): Values {
    const { valueLength } = this.#copy.policy.limits;
    return this.#copy.size > valueLength || (this.isLent && Number.isFinite(valueLength))
      ? (limitLength(attributes, valueLength) as Values)
      : attributes;
  }

  /** Past the limit the oldest goes, since the last events tend to say how the span ended. */
  private append<T>(list: readonly T[], item: T, most: number): [list: T[], dropped: number] {
    const grown = list.length === 0 ? [] : (list as T[]);
    grown.push(item);
    return [grown, grown.splice(0, grown.length - most).length];
  }

  addEvent(name: unknown, attributes: unknown, time: number, given?: unknown): void {
    const { record } = this;
    const { policy } = this.#copy;
    const event: SpanEvent = {
      name: this.label(name),
      time,
      ...this.limited(attributes, policy.limits.eventAttributes),
    };
    keepExact(event, "exactTime", given);
    const [events, dropped] = this.append(record.events, event, policy.limits.events);
    record.events = events;
    record.droppedEvents += dropped;
  }

  addLink({ context, attributes }: Link): void {
    const { record } = this;
    const { policy } = this.#copy;
    const link: SpanLink = {
      ...linkIds(context),
      ...this.limited(attributes, policy.limits.linkAttributes),
    };
    const saysNothing = !link.traceState && Object.keys(link.attributes).length === 0;
    if (saysNothing && !areValidIds(link.traceId, link.spanId)) return;
    const [links, dropped] = this.append(record.links, link, policy.limits.links);
    record.links = links;
    record.droppedLinks += dropped;
  }

  setStatus({ code, message }: SpanStatus): void {
    if (this.record.status.code === STATUS_OK) return;
    if (code === STATUS_OK) this.record.status = { code };
    else if (code === STATUS_ERROR) this.record.status = message ? { code, message: this.label(message) } : { code };
  }

  /** Returns the exception's message. With `once`, an error that the span has recorded is not recorded again. */
  recordException(thrown: unknown, time: number, given: unknown, once = false): string {
    const error = this.#copy.value(thrown);
    // `span.error(e)` followed by `throw e` is one failure.
    const earlier = this.thrown ?? [];
    const repeated = once ? earlier.includes(thrown) : Object(thrown) === thrown && earlier.at(-1) === thrown;
    if (!repeated) {
      [this.thrown] = this.append(earlier, thrown, this.#copy.policy.limits.events);
      this.addEvent("exception", exceptionAttributes(error), time, given);
    }
    return textOf(isValues(error) ? (error.message ?? error) : error);
  }

  label(value: unknown): string {
    return typeof value === "string" ? this.#copy.text(value) : textOf(this.#copy.value(value));
  }

  /** The record as it stands, within the limits. Callers must not keep it: it may be the live record, which goes on changing. */
  soFar(): SpanRecord {
    const { size, policy } = this.#copy;
    if (!this.isLent && !mayExceed(size, policy.limits.recordBytes) && size <= policy.limits.valueLength)
      return this.record;
    const copy = recopy(this.record, policy.again());
    return { ...copy, attributes: this.withinLength(copy.attributes) };
  }

  /** Applies the limits that concern the finished record. */
  finish(): SpanRecord {
    const record = this.isLent ? recopy(this.record, this.#copy.policy.again()) : this.record;
    const { recordBytes } = this.#copy.policy.limits;
    if ("" in record.attributes) delete record.attributes[""];
    record.attributes = this.withinLength(record.attributes);
    if (mayExceed(this.#copy.size, recordBytes)) shrink(record, recordBytes);
    if (record.droppedAttributes + record.droppedEvents + record.droppedLinks > 0) warnOfDrops(record);
    return record;
  }
}

function warnOfDrops({ droppedAttributes, droppedEvents, droppedLinks }: SpanRecord): void {
  if (droppedAttributes > 0) warnOfLimit("attributes of a span", "attributes");
  if (droppedEvents > 0) warnOfLimit("events of a span", "events");
  if (droppedLinks > 0) warnOfLimit("links of a span", "links");
}

export const linkIds = (context: SpanContext): Omit<SpanLink, "attributes" | "droppedAttributes"> => ({
  traceId: isHex(context.traceId, 32) ? context.traceId.toLowerCase() : NO_TRACE_ID,
  spanId: isHex(context.spanId, 16) ? context.spanId.toLowerCase() : NO_SPAN_ID,
  traceFlags: context.traceFlags & 0xff,
  traceState: context.traceState?.serialize() || undefined,
  remote: context.isRemote === true,
});
