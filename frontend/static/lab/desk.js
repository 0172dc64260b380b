// Sends the hand controls' commands one at a time, and shows the meters.
"use strict";

const desk = document.getElementById("desk");
const problem = document.getElementById("problem");
const waiting = [];
let busy = false;
let finished = false;
let fullScale = 0;

function send(action, value = null) {
  if (finished) return;
  // While a slider is dragged only its latest position matters.
  if (value !== null && waiting.at(-1)?.action === action) waiting.pop();
  waiting.push({ action, value });
  if (!busy) work();
}

async function work() {
  busy = true;
  desk.setAttribute("aria-busy", "true");
  while (waiting.length) {
    const command = waiting.shift();
    try {
      const response = await fetch(desk.dataset.commands, {
        method: "POST",
        headers: { "Content-Type": "application/json", "X-CSRFToken": desk.dataset.token },
        body: JSON.stringify(command),
      });
      const reply = await response.json();
      if (!response.ok) throw new Error(Object.values(reply.errors ?? [reply.detail]).join(" "));
      if (command.action !== "read") problem.hidden = true;
      show(reply, command.action);
    } catch (error) {
      waiting.length = 0; // what follows a refused move must not be recorded at the wrong place
      problem.textContent = error instanceof TypeError ? "The lab does not answer. Your recorded readings are safe." : error.message;
      problem.hidden = false;
    }
  }
  desk.removeAttribute("aria-busy");
  busy = false;
}

// A column's name ends in its unit.
function describe(name) {
  const [, stem, unit] = name.match(/^(.*?)(?:_(v|w|s|hz|db|dbm|deg))?$/);
  const words = (stem[0].toUpperCase() + stem.slice(1).replaceAll("_", " ")).replace(/^[RV]bw/, (found) => found.toUpperCase());
  return [words, { v: "V", w: "W", s: "s", hz: "Hz", db: "dB", dbm: "dBm", deg: "°" }[unit] ?? ""];
}

function withUnit(value, unit) {
  if (unit !== "Hz") return `${value.toPrecision(4)} ${unit}`;
  const step = Math.min(Math.max(Math.floor(Math.log10(Math.abs(value)) / 3), 0), 3);
  return `${Number((value / 1000 ** step).toPrecision(10))} ${["", "k", "M", "G"][step]}Hz`;
}

function show({ settings, meter }, action) {
  if (action === "finish") {
    // The worker still has to switch off and store the readings. The page turns when it has.
    finished = desk.inert = true;
    waiting.length = 0;
    return setInterval(() => htmx.trigger("#watch", "look"), 300);
  }
  if (action === "record" || action === "undo") htmx.trigger("#recorded", "changed");
  const movesOn = waiting.some((command) => command.action === action);
  for (const input of desk.querySelectorAll("[data-knob]")) {
    if (input.dataset.knob === action && input !== document.activeElement && !movesOn) {
      input.value = action.endsWith("_hz") && input.type !== "range" ? withUnit(settings[action], "Hz") : settings[action];
    }
  }
  const entries = Object.entries(meter);
  const numbers = entries.filter(([, value]) => !Array.isArray(value));
  document.getElementById("meters").replaceChildren(...numbers.map(([name, value]) => {
    const [box, label, number] = ["div", "dt", "dd"].map((tag) => document.createElement(tag));
    const [words, unit] = describe(name);
    label.textContent = words;
    number.textContent = withUnit(value, unit).replaceAll("-", "−");
    box.append(label, number);
    return box;
  }));
  const needle = document.getElementById("needle");
  needle.hidden = !numbers.length;
  if (numbers.length) {
    const [name, value] = numbers[0];
    const swing = /_dbm?$/.test(name) ? 10 ** (value / 20) : Math.abs(value); // −60 dBm is less than −10 dBm
    fullScale = Math.max(fullScale, swing);
    needle.value = swing / (1.1 * fullScale || 1);
  }
  const curves = entries.filter(([, value]) => Array.isArray(value));
  if (curves.length > 1) {
    const axis = ([name]) => ({ title: { text: describe(name).filter(Boolean).join(", ") }, exponentformat: "SI" });
    const data = [{ x: curves[0][1], y: curves[1][1], line: { color: "@series-0", width: 1.4 } }];
    document.getElementById("screen").textContent = JSON.stringify({ data, layout: { xaxis: axis(curves[0]), yaxis: axis(curves[1]) } });
    draw(document.querySelector("[data-figure=screen]"));
  }
}

desk.addEventListener("input", ({ target }) => target.type === "range" && send(target.dataset.knob, target.value));
desk.addEventListener("change", ({ target }) => target.type !== "range" && send(target.dataset.knob, target.value));
desk.addEventListener("click", ({ target: { dataset: { action } } }) => {
  const lacking = action === "finish" && document.getElementById("lacking");
  if (lacking && !window.confirm(`${lacking.textContent} A finished session cannot be resumed. Finish all the same?`)) return;
  if (action) send(action);
});
desk.addEventListener("keydown", (event) => {
  const { target, key } = event;
  if (target.type !== "range") return;
  if (key === "Enter") return send("record");
  const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[key];
  if (!way || event.shiftKey) return; // with Shift the browser takes the finest step itself
  event.preventDefault();
  target.stepUp(10 * way);
  send(target.dataset.knob, target.value);
});
desk.inert = false; // only now: a choice made before this script had loaded would never reach the bench
send("read");
setInterval(() => busy || document.hidden || send("read"), 2000);
