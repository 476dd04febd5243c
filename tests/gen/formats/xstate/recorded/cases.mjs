// What the conformance corpus leaves out. Each case is a machine, then its steps.
const note = (tag) => ({ type: "note", params: { tag } });
const builtin = (name, params) => ({ type: `xstate.${name}`, params });
const raise = (type, data, more) => builtin("raise", { event: { type, ...data }, ...more });
const sendTo = (to, type) => builtin("sendTo", { to, event: { type } });
const stateIn = (stateValue) => builtin("stateIn", { stateValue });
const above = (n) => ({ type: "above", params: { n } });
const says = (data) => ({ type: "says", params: { data } });
const to = (target, ...actions) => ({ target, actions });
const run = (...actions) => ({ actions });
const final = (more) => ({ type: "final", ...more });
const advance = (span) => ({ advance: span });
const probe = (guard) => [{ guard, actions: note("yes") }, run(note("no"))];
const toggle = (event, more) => ({
  initial: "off",
  states: { off: { on: { [event]: "on" } }, on: { on: { [event]: "off" }, ...more } },
});
const regions = (states, more) => ({ initial: undefined, type: "parallel", states, ...more });

export const children = {
  worker: {
    id: "worker",
    context: { n: 0 },
    initial: "idle",
    states: {
      idle: {
        on: {
          PING: run(builtin("sendParent", { event: { type: "PONG" } })),
          SHOW: run(note("child")),
          FINISH: "over",
          BREAK: "broken",
        },
        after: { 500: "over" },
      },
      broken: { invoke: { src: "boom" } },
      over: final(),
    },
    output: { sum: 3 },
  },
  teller: {
    id: "teller",
    context: { n: 0 },
    initial: "idle",
    states: {
      idle: { on: { ASK: run(note("asked"), builtin("sendParent", { event: { type: "TOLD", k: 2 } })) } },
    },
  },
  instant: { id: "instant", context: {}, initial: "over", states: { over: final() }, output: 1 },
};

export const cases = {
  "invoke-done": [
    {
      states: {
        a: { on: { GO: "b" } },
        b: {
          entry: note("in"),
          exit: note("out"),
          invoke: { src: "echo", input: { k: [1, 2] }, onDone: to("c", "store", "name") },
        },
        c: { entry: note("c") },
      },
    },
    "GO",
  ],
  "invoke-at-start": [
    { states: { a: { invoke: { src: "echo", input: { k: 1 }, onDone: to("b", "store") } }, b: {} } },
  ],
  "invoke-error": [
    {
      states: {
        a: { on: { GO: "b" } },
        b: { invoke: { src: "boom", id: "job", onDone: "a", onError: to("c", "store", "name") } },
        c: {},
      },
    },
    "GO",
  ],
  "invoke-error-unhandled": [
    { states: { a: { on: { GO: "b" } }, b: { invoke: { src: "boom", onDone: "a" } } } },
    "GO",
  ],
  "invoke-error-guard-fails": [
    {
      states: {
        a: { on: { GO: "b" } },
        b: { invoke: { src: "boom", onError: { guard: "odd", target: "a" } } },
      },
    },
    "GO",
  ],
  "invoke-error-to-wildcard": [
    {
      on: { "xstate.error.*": to(".c", "name") },
      states: { a: { on: { GO: "b" } }, b: { invoke: { src: "boom" } }, c: {} },
    },
    "GO",
  ],
  "invoke-done-unhandled": [
    { states: { a: { on: { GO: "b" } }, b: { invoke: { src: "echo" }, on: { GO: "a" } } } },
    "GO",
    "GO",
  ],
  "invoke-guarded": [
    {
      states: {
        a: {
          invoke: {
            src: "held",
            id: "job",
            onDone: [{ guard: says("good"), target: "b" }, { target: "a", reenter: true }],
            onError: [{ guard: above(0), target: "b" }, { target: "a", reenter: true, actions: "inc" }],
          },
          entry: note("in"),
        },
        b: { on: { GO: "a" } },
      },
    },
    { settle: "job", result: "bad" },
    { fail: "job", message: "one" },
    { fail: "job", message: "two" },
    "GO",
    { settle: "job", result: "good" },
  ],
  "invoke-several": [
    {
      invoke: { src: "held", onDone: run("name") },
      states: {
        a: {
          id: "own",
          invoke: [
            { src: "held", onDone: run("name", "store") },
            { src: "held", onDone: to("b", "name") },
          ],
          on: { STAY: "a" },
        },
        b: {},
      },
    },
    { settle: "0.own", result: 1 },
    "STAY",
    { settle: "1.own", result: 2 },
    { settle: "0.m", result: 3 },
  ],
  "invoke-in-a-passing-state": [
    {
      on: { "xstate.done.actor.job": run("name") },
      states: {
        a: { on: { GO: "b" } },
        b: { invoke: { src: "echo", id: "job" }, always: "c" },
        c: {},
      },
    },
    "GO",
  ],
  "invoke-timeout": [
    {
      states: {
        a: { invoke: { src: "held", onDone: "b" }, after: { 100: "late" } },
        b: {},
        late: {},
      },
    },
    advance(99),
    advance(1),
  ],
  "child-done": [
    {
      states: {
        a: {
          invoke: { src: "worker", id: "kid", onDone: to("b", "store", "name") },
          on: {
            ASK: run(sendTo("kid", "PING")),
            PONG: run("inc"),
            END: run(sendTo("kid", "FINISH")),
          },
        },
        b: {},
      },
    },
    "ASK",
    "ASK",
    "END",
  ],
  "child-input": [
    {
      states: {
        a: {
          invoke: { src: "worker", id: "kid", input: { n: 5 } },
          on: { SHOW: run(builtin("forwardTo", { to: "kid" })) },
        },
      },
    },
    { event: "SHOW", data: { k: 1 } },
  ],
  "child-timer-and-stop": [
    {
      states: {
        a: { invoke: { src: "worker", onDone: "c" }, on: { GO: "b" } },
        b: { on: { GO: "a" } },
        c: {},
      },
    },
    advance(400),
    "GO",
    advance(400),
    "GO",
    advance(499),
    advance(1),
  ],
  "child-done-at-once": [
    { states: { a: { on: { GO: "b" } }, b: { invoke: { src: "instant", onDone: to("c", "store") } }, c: {} } },
    "GO",
  ],
  "child-error": [
    {
      states: {
        a: {
          invoke: { src: "worker", id: "kid", onError: to("b", "name") },
          on: { GO: run(sendTo("kid", "BREAK")) },
        },
        b: {},
      },
    },
    "GO",
  ],
  "child-sent-to-on-entry": [
    {
      states: {
        a: { on: { GO: "b" } },
        b: { invoke: { src: "worker", id: "kid" }, entry: sendTo("kid", "PING"), on: { PONG: "c" } },
        c: {},
      },
    },
    "GO",
  ],
  "child-sent-to-on-exit": [
    {
      states: {
        a: { invoke: { src: "worker", id: "kid" }, exit: sendTo("kid", "SHOW"), on: { GO: "b" } },
        b: {},
      },
    },
    "GO",
  ],
  "child-answers-on-exit": [
    {
      states: {
        a: { invoke: { src: "worker", id: "kid" }, exit: sendTo("kid", "PING"), on: { GO: "b" } },
        b: { on: { PONG: "c" } },
        c: {},
      },
    },
    "GO",
  ],
  "child-sent-to-on-reentry": [
    {
      states: {
        a: {
          invoke: { src: "worker", id: "kid" },
          entry: [sendTo("kid", "PING"), note("in")],
          exit: [sendTo("kid", "SHOW"), note("out")],
          on: { GO: { target: "a", reenter: true }, PONG: run("inc") },
        },
      },
    },
    "GO",
    "GO",
  ],
  "child-sent-to-and-stopped": [
    {
      entry: builtin("spawnChild", { src: "worker", id: "kid" }),
      states: { a: { on: { GO: run(sendTo("kid", "SHOW"), builtin("stopChild", { id: "kid" })) } } },
    },
    "GO",
  ],
  "child-messages-with-data": [
    {
      states: {
        a: {
          invoke: { src: "teller", id: "kid" },
          on: {
            GO: run(builtin("sendTo", { to: "kid", event: { type: "ASK", k: [1] } })),
            TOLD: run("store"),
          },
        },
      },
    },
    "GO",
  ],
  "child-system-id": [
    {
      states: {
        a: {
          invoke: { src: "worker", systemId: "shared" },
          on: {
            GO: run(builtin("sendTo", { systemId: "shared", event: { type: "PING" } })),
            PONG: "b",
          },
        },
        b: {},
      },
    },
    "GO",
  ],
  "spawn-and-stop": [
    {
      on: {
        SPAWN: run(builtin("spawnChild", { src: "worker", id: "kid", input: { n: 2 } })),
        SHOW: run(sendTo("kid", "SHOW")),
        STOP: run(builtin("stopChild", { id: "kid" })),
        "xstate.done.actor.kid": run("inc", "store"),
      },
      states: { a: { on: { GO: "b" } }, b: {} },
    },
    "SPAWN",
    "GO",
    "SHOW",
    advance(500),
    "SPAWN",
    "STOP",
    advance(500),
  ],
  "spawn-a-service": [
    {
      on: {
        GO: run(builtin("spawnChild", { src: "echo", id: "job", input: { k: 1 } })),
        "xstate.done.actor.job": run("store"),
      },
      states: { a: {} },
    },
    "GO",
  ],
  "output-of-a-state": [
    {
      states: {
        a: {
          initial: "x",
          states: {
            x: { on: { ONE: "one", TWO: "two" } },
            one: final({ output: { k: 1 } }),
            two: final(),
          },
          onDone: [{ guard: says({ k: 1 }), ...to("b", "store", "name") }, to("b", note("plain"))],
        },
        b: { on: { GO: "a" } },
      },
    },
    "ONE",
    "GO",
    "TWO",
  ],
  "output-of-regions": [
    {
      states: {
        a: {
          type: "parallel",
          onDone: to("b", note("all")),
          states: {
            l: { initial: "x", states: { x: { on: { L: "f" } }, f: final({ output: 1 }) }, onDone: run(note("l")) },
            r: { initial: "x", states: { x: { on: { R: "f" } }, f: final({ output: 2 }) }, onDone: run(note("r")) },
          },
        },
        b: {},
      },
    },
    "L",
    "R",
  ],
  "output-of-the-machine": [
    { output: { ok: true }, states: { a: { on: { GO: "z" } }, z: final({ output: { k: 1 } }) } },
    "GO",
  ],
  "output-of-a-final-state-alone": [
    { states: { a: { on: { GO: "z" } }, z: final({ output: { k: 1 } }) } },
    "GO",
  ],
  "named-delays": [
    {
      states: {
        a: { after: { short: to("b", "name") } },
        b: { after: { backoff: { target: "b", reenter: true, actions: "inc" } } },
      },
    },
    ...[99, 1, 100, 199, 1, 399, 1].map(advance),
  ],
  "named-delay-after-entry-assign": [
    { states: { a: { entry: "inc", after: { backoff: "b" } }, b: { entry: "inc" } } },
    ...[199, 1].map(advance),
  ],
  "named-delay-before-child-entry": [
    { states: { a: { after: { backoff: "b" }, initial: "x", states: { x: { entry: "inc" } } }, b: {} } },
    ...[99, 1].map(advance),
  ],
  "named-delay-from-the-event": [
    { states: { a: { on: { GO: "b" } }, b: { after: { asked: "a" } } } },
    { event: "GO", data: { wait: 30 } },
    ...[29, 1].map(advance),
  ],
  "delays-that-tie": [
    { states: { a: { after: { short: run("name"), 100: run("name"), 0.5: run("name") } } } },
    advance(100),
  ],
  combinators: [
    {
      on: {
        INC: run("inc"),
        AND: probe(builtin("and", { guards: ["odd", above(1)] })),
        OR: probe(builtin("or", { guards: ["odd", above(1)] })),
        NOT: probe(builtin("not", { guard: builtin("and", { guards: [builtin("not", { guard: "odd" }), above(0)] }) })),
      },
      states: { a: {} },
    },
    ...[0, 1, 2, 3].flatMap(() => ["AND", "OR", "NOT", "INC"]),
  ],
  "state-in": [
    regions(
      { l: toggle("L", { id: "lit" }), r: toggle("R") },
      {
        on: {
          ID: probe(stateIn("#lit")),
          PATH: probe(stateIn("r.on")),
          VALUE: probe(stateIn({ l: "on", r: "off" })),
          REGION: probe(stateIn("l")),
          ROOT: probe(stateIn("#m")),
        },
      },
    ),
    ...["L", "R", "L", "R"].flatMap((move) => ["ID", "PATH", "VALUE", move]),
    "REGION",
    "ROOT",
  ],
  "state-in-sees-the-states-before": [
    regions({
      l: toggle("GO"),
      r: {
        initial: "x",
        states: {
          x: { on: { GO: { guard: stateIn("l.off"), target: "y" } } },
          y: { always: { guard: stateIn("l.off"), target: "x" } },
        },
      },
    }),
    "GO",
    "GO",
  ],
  "raise-with-data": [
    {
      states: {
        a: { on: { GO: to("b", raise("NEXT", { k: 1 }), note("go")) } },
        b: { always: to("c", note("always"), "name") },
        c: { on: { NEXT: { guard: says({ k: 1 }), ...to("d", "store") } } },
        d: { always: to("a", note("again"), "name") },
      },
    },
    { event: "GO", data: { from: "outside" } },
  ],
  "delayed-raise": [
    {
      on: {
        LATER: run(raise("RING", { k: 1 }, { delay: 100, id: "bell" })),
        TWICE: run(raise("RING", {}, { delay: 10 }), raise("RING", {}, { delay: 20 })),
        NOW: run(raise("RING", {}, { delay: 0 })),
        HUSH: run(builtin("cancel", { sendId: "bell" })),
        RING: run("inc", note("ring")),
      },
      states: { a: { on: { GO: "b" } }, b: {} },
    },
    ...["LATER", "GO", advance(100), "LATER", "HUSH", advance(100), "TWICE", advance(20)],
    ...["NOW", advance(0)],
  ],
  "delayed-raise-same-id": [
    {
      on: { LATER: run(raise("RING", {}, { delay: 100, id: "bell" })), RING: run("inc") },
      states: { a: {} },
    },
    ...["LATER", advance(50), "LATER", advance(50), advance(50)],
  ],
  "delayed-raise-same-id-cancelled": [
    {
      on: {
        LATER: run(raise("RING", {}, { delay: 100, id: "bell" })),
        HUSH: run(builtin("cancel", { sendId: "bell" })),
        RING: run("inc"),
      },
      states: { a: {} },
    },
    ...["LATER", advance(50), "LATER", "HUSH", advance(50), advance(50)],
  ],
  "output-of-a-parallel-machine": [
    regions(
      { l: { initial: "x", states: { x: { on: { GO: "f" } }, f: final({ output: 1 }) } } },
      { output: { ok: true } },
    ),
    "GO",
  ],
  "cancel-an-after": [
    {
      states: {
        a: { after: { 100: "b" }, on: { HUSH: run(builtin("cancel", { sendId: "xstate.after.100.m.a" })) } },
        b: {},
      },
    },
    "HUSH",
    advance(200),
  ],
  "assign-and-log": [
    {
      states: {
        a: {
          entry: builtin("log", { message: "hello" }),
          on: {
            GO: run(
              note("before"),
              builtin("assign", { assignment: { n: 7, list: [1] } }),
              note("after"),
              "inc",
              builtin("log", { message: { k: 1 }, label: "seen" }),
            ),
          },
        },
      },
    },
    "GO",
  ],
  emit: [
    { states: { a: { on: { GO: run(note("first"), builtin("emit", { event: { type: "SAID", k: 1 } })) } } } },
    "GO",
  ],
  "emit-before-an-action": [
    { states: { a: { on: { GO: run(builtin("emit", { event: { type: "SAID" } }), note("second")) } } } },
    "GO",
  ],
  "event-at-start": [{ states: { a: { entry: "name" } } }],
  "numbered-regions": [
    regions({ b: { entry: note("b") }, 10: { entry: note("10") }, 2: { entry: note("2") } }),
  ],
  "escaped-dots": [
    { states: { a: { on: { GO: "#v1\\.0" } }, b: { id: "v1.0", entry: note("b"), after: { 1: to("a", "name") } } } },
    "GO",
    advance(1),
  ],
};
