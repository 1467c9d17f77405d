export const NODE = Number.parseInt(process.versions.node, 10);
export const hasUsing = NODE >= 24;

/** For a program's last lines. Only spanlog's promise hooks ask to see a promise settle. */
export const WATCH_HOOKS = `const v8 = process.getBuiltinModule("node:v8");
let usedHooks = false;
const { createHook } = v8.promiseHooks;
v8.promiseHooks.createHook = (hooks) => ((usedHooks ||= Boolean(hooks.settled)), createHook(hooks));`;
