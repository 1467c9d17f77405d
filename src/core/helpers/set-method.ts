/**
 * For an object that lives briefly, such as a request. V8 takes `object.name = function () {}` for a lasting method,
 * and makes it in the old generation. All that the function refers to then stays until a full collection.
 */
export function setMethod<Holder, Name extends keyof Holder>(holder: Holder, name: Name, method: Holder[Name]): void {
  holder[name] = method;
}
