// Drives Chromium for browser.py: one JSON line in, one out, on the socket that is standard input.

import net from "node:net";
import readline from "node:readline";
import { chromium } from "playwright-core";

const [executablePath, timeout, sound, ...flags] = process.argv.slice(2);
const browser = await chromium.launch({
  executablePath,
  args: flags,
  ignoreDefaultArgs: sound === "audible" ? ["--mute-audio"] : [],
  timeout: Number(timeout),
});
const pages = [];
const sessions = [];

const commands = {
  async open(url, { script, ...options }) {
    const context = await browser.newContext({ ignoreHTTPSErrors: true, ...options });
    const page = await context.newPage();
    page.setDefaultTimeout(Number(timeout));
    page.on("console", (message) => console.error(`${message.type()}: ${message.text()}`));
    page.on("pageerror", (error) => console.error(`uncaught: ${error.stack}`));
    if (script) await page.addInitScript(script);
    await page.goto(url);
    return pages.push(page) - 1;
  },
  close: (page) => pages[page].context().close(),
  evaluate: (page, source, values) => pages[page].evaluate(`(${source})(...${values})`),
  type: (page, text) => pages[page].keyboard.type(text),
  press: (page, keys) => pages[page].keyboard.press(keys),
  click: (page, x, y) => pages[page].mouse.click(x, y),
  device: (page, device, action, ...values) => pages[page][device][action](...values),
  control: (page, role, name, action, ...values) =>
    pages[page].getByRole(role, { name, exact: true })[action](...values),
  async devtools(page, method, parameters) {
    sessions[page] ??= await pages[page].context().newCDPSession(pages[page]);
    return sessions[page].send(method, parameters);
  },
  screenshot: async (page, path) => void (await pages[page].screenshot({ path })),
};

const socket = new net.Socket({ fd: 0 });
for await (const line of readline.createInterface({ input: socket })) {
  const [name, ...values] = JSON.parse(line);
  const reply = await commands[name](...values).then(
    (value) => ({ value: value ?? null }),
    (error) => ({ error: error.message }),
  );
  socket.write(`${JSON.stringify(reply)}\n`);
}
await browser.close();
socket.destroy();
