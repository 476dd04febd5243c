// Runs the cases of cases.mjs on XState, and writes them with what it did to results.jsonl.
//
//   npm install --prefix DIR xstate && node record.mjs DIR
//
// XState does not read its built-in actions and guards from JSON, so `config` turns each
// into the call that it stands for. test_recorded.py has the same behaviors in Python.
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { cases, children } from "./cases.mjs";

const require = createRequire(resolve(process.argv[2], "index.js"));
const x = require("xstate");
const { version } = require("xstate/package.json");

const list = (value) => (Array.isArray(value) ? value : [value]);
const mapValues = (object, f) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, f(value)]));

const ACTIONS = {
  "xstate.raise": (p) => x.raise(p.event, { delay: p.delay, id: p.id }),
  "xstate.assign": (p) => x.assign(p.assignment),
  "xstate.log": (p) => x.log(p.message, p.label),
  "xstate.emit": (p) => x.emit(p.event),
  "xstate.cancel": (p) => x.cancel(p.sendId),
  "xstate.sendTo": (p) =>
    x.sendTo(p.systemId ? ({ system }) => system.get(p.systemId) : p.to, p.event),
  "xstate.sendParent": (p) => x.sendParent(p.event),
  "xstate.forwardTo": (p) => x.forwardTo(p.to),
  "xstate.spawnChild": ({ src, ...options }) => x.spawnChild(src, options),
  "xstate.stopChild": (p) => x.stopChild(p.id),
};
const GUARDS = {
  "xstate.and": (p) => x.and(p.guards.map(guard)),
  "xstate.or": (p) => x.or(p.guards.map(guard)),
  "xstate.not": (p) => x.not(guard(p.guard)),
  "xstate.stateIn": (p) => x.stateIn(p.stateValue),
};
const guard = (g) => (g && GUARDS[g.type] ? GUARDS[g.type](g.params) : g);
const actions = (items) =>
  list(items ?? []).map((a) => (ACTIONS[a.type] ? ACTIONS[a.type](a.params) : a));
const transitions = (items) =>
  items &&
  list(items).map((t) =>
    typeof t === "string"
      ? { target: t }
      : { ...t, guard: guard(t.guard), actions: actions(t.actions) },
  );
const config = (state) => ({
  ...state,
  entry: actions(state.entry),
  exit: actions(state.exit),
  on: mapValues(state.on ?? {}, transitions),
  after: mapValues(state.after ?? {}, transitions),
  always: transitions(state.always),
  onDone: transitions(state.onDone),
  invoke: list(state.invoke ?? []).map((call) => ({
    ...call,
    onDone: transitions(call.onDone),
    onError: transitions(call.onError),
  })),
  states: state.states && mapValues(state.states, config),
});

// What Crucible calls the event's data.
function dataOf({ type, ...rest }) {
  if (type.startsWith("xstate.done.")) return rest.output ?? null;
  if (type.startsWith("xstate.error.")) return rest.error.message;
  return type === "xstate.init" || !Object.keys(rest).length ? null : rest;
}

function leaves(value) {
  if (typeof value === "string") return [value];
  return Object.entries(value).flatMap(([key, inner]) => {
    const below = leaves(inner);
    return below.length ? below.map((leaf) => `${key}.${leaf}`) : [key];
  });
}

// XState's SimulatedClock moves first and fires afterwards; this stops at each due time.
class Clock {
  now = 0;
  count = 0;
  timers = new Map();
  setTimeout(run, delay) {
    this.timers.set(++this.count, { run, due: this.now + delay });
    return this.count;
  }
  clearTimeout(id) {
    this.timers.delete(id);
  }
  async advance(span) {
    const end = this.now + span;
    for (;;) {
      const [next] = [...this.timers].sort(([, a], [, b]) => a.due - b.due);
      if (!next || next[1].due > end) break;
      this.timers.delete(next[0]);
      this.now = next[1].due;
      next[1].run();
      await new Promise(setImmediate);
    }
    this.now = end;
  }
}

async function record({ name, machine, steps }) {
  const effects = [];
  const held = {};
  const behaviors = {
    actions: {
      note: ({ context, event }, { tag }) =>
        effects.push({ tag, n: context.n ?? null, data: dataOf(event) }),
      name: ({ event }) => effects.push({ event: event.type }),
      inc: x.assign(({ context }) => ({ n: context.n + 1 })),
      store: x.assign(({ event }) => ({ last: dataOf(event) })),
    },
    guards: {
      odd: ({ context }) => context.n % 2 === 1,
      above: ({ context }, { n }) => context.n > n,
      says: ({ event }, { data }) => JSON.stringify(dataOf(event)) === JSON.stringify(data),
    },
    delays: {
      short: 100,
      backoff: ({ context }) => 100 * 2 ** context.n,
      asked: ({ event }) => event.wait,
    },
    actors: {
      echo: x.fromPromise(async ({ input }) => input),
      boom: x.fromPromise(async () => {
        throw new Error("boom");
      }),
      held: x.fromPromise(
        ({ self }) => new Promise((settle, fail) => (held[self.id] = { settle, fail })),
      ),
    },
  };
  const used = Object.keys(children).filter((key) =>
    JSON.stringify(machine).includes(`"src":"${key}"`),
  );
  for (const key of used) {
    const context = ({ input }) => input ?? children[key].context;
    behaviors.actors[key] = x.createMachine({ ...config(children[key]), context }, behaviors);
  }
  const clock = new Clock();
  const logger = (...said) => effects.push({ log: said.at(-1), label: said.at(-2) ?? null });
  const actor = x.createActor(x.createMachine(config(machine), behaviors), { clock, logger });
  actor.on("*", (event) => effects.push({ emit: event.type, data: dataOf(event) }));
  actor.subscribe({ error() {} });
  async function observe() {
    await new Promise(setImmediate);
    const snapshot = actor.getSnapshot();
    if (snapshot.status === "error") return { failed: snapshot.error.message };
    return {
      configuration: leaves(snapshot.value).sort(),
      context: snapshot.context,
      effects: effects.splice(0),
      done: snapshot.status === "done",
      output: snapshot.output ?? null,
    };
  }
  actor.start();
  const start = await observe();
  const seen = [];
  for (const given of steps) {
    const step = typeof given === "string" ? { event: given } : given;
    if (step.event) actor.send({ type: step.event, ...step.data });
    else if (step.settle) held[step.settle].settle(step.result);
    else if (step.fail) held[step.fail].fail(new Error(step.message));
    else await clock.advance(step.advance);
    seen.push({ ...step, expect: await observe() });
  }
  const actors = Object.fromEntries(used.map((key) => [key, children[key]]));
  return JSON.stringify({ name, xstate: version, machine, actors, start, steps: seen });
}

const lines = [];
for (const [name, [machine, ...steps]] of Object.entries(cases)) {
  const whole = { id: "m", context: { n: 0 }, initial: "a", ...machine };
  lines.push(await record({ name, machine: whole, steps }));
}
writeFileSync(new URL("results.jsonl", import.meta.url), lines.join("\n") + "\n");
