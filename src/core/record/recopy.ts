import type { Policy } from "./policy.js";
import { mayExceed, shrink } from "./shrink.js";
import { Snapshot } from "./snapshot.js";
import type { AnyRecord, Values } from "./types.js";
import { limitCount } from "./values.js";

/** A copy of a record in which every text and value has passed the policy. */
export function recopy<R extends AnyRecord>(record: R, policy: Policy): R {
  const snapshot = new Snapshot(policy);
  const text = (given: unknown) => snapshot.text(String(given));
  const values = (given: object | undefined) => {
    const copied: Values = {};
    snapshot.fields(copied, given ?? {});
    return copied;
  };

  const copy: AnyRecord = { ...record, name: text(record.name), scope: snapshot.scope(record.scope) };
  if (copy.type === "log") {
    copy.message = text(copy.message);
    copy.fields = values(copy.fields);
    if (copy.eventName) copy.eventName = text(copy.eventName);
    if (copy.severityText) copy.severityText = text(copy.severityText);
    if (copy.body !== undefined) copy.body = snapshot.value(copy.body);
  } else {
    const [attributes, dropped] = limitCount(values(copy.attributes), policy.limits.attributes);
    const { code, message } = copy.status;
    copy.attributes = attributes;
    copy.droppedAttributes += dropped;
    copy.status = message === undefined ? { code } : { code, message: text(message) };
    copy.events = copy.events.map((each) => ({ ...each, name: text(each.name), attributes: values(each.attributes) }));
    copy.links = copy.links.map((each) => ({ ...each, attributes: values(each.attributes) }));
  }
  if (mayExceed(snapshot.size, policy.limits.recordBytes)) shrink(copy, policy.limits.recordBytes);
  return copy as R;
}
