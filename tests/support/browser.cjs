// Drives Chromium for tests/support/browser.py: one JSON request a line, one JSON reply.
const { createInterface } = require("node:readline");
const { chromium } = require("playwright-core");

const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

async function main() {
  const browser = await chromium.launch({ executablePath: process.argv[2], args: FLAGS });
  const context = await browser.newContext({ offline: true, viewport: { width: 1200, height: 800 } });
  const page = await context.newPage();
  page.setDefaultTimeout(30000);
  let problems = [];
  page.on("console", (line) => line.type() === "error" && problems.push(line.text()));
  page.on("pageerror", (error) => problems.push(String(error)));
  page.on("dialog", (dialog) => problems.push("a dialog opened") && dialog.dismiss());
  page.on("request", (request) => {
    if (!request.isNavigationRequest() || !request.url().startsWith("file:")) {
      problems.push(`requested ${request.url()}`);
    }
  });
  const verbs = {
    open: (url) => page.goto(url).then(() => null),
    addMermaid: () =>
      page.addScriptTag({ path: require.resolve("mermaid/dist/mermaid.min.js") }).then(() => null),
    evaluate: (source, argument) =>
      page.evaluate(([text, json]) => (0, eval)(text)(JSON.parse(json)), [source, JSON.stringify(argument)]),
    click: (selector) => page.click(selector),
    press: (key) => page.keyboard.press(key),
    mouse: (verb, ...rest) => page.mouse[verb](...rest),
    scheme: (colorScheme) => page.emulateMedia({ colorScheme }),
    screenshot: (path) => page.screenshot({ path, fullPage: true }).then(() => null),
    problems: () => problems.splice(0),
  };
  for await (const line of createInterface({ input: process.stdin })) {
    const [verb, ...rest] = JSON.parse(line);
    try {
      console.log(JSON.stringify({ value: (await verbs[verb](...rest)) ?? null }));
    } catch (error) {
      console.log(JSON.stringify({ error: String(error) }));
    }
  }
  await browser.close();
}

main();
