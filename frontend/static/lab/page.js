// Small behaviours that every page may ask for with a data- attribute.
"use strict";

document.cookie = `time_zone=${encodeURIComponent(Intl.DateTimeFormat().resolvedOptions().timeZone)};path=/;max-age=31536000;samesite=lax`;

document.addEventListener("change", (event) => {
  if (event.target.matches("[data-submit]")) event.target.form.requestSubmit();
});

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

// A choice that does not go with another field's value is hidden, unless it is chosen.
function narrow() {
  for (const choice of document.querySelectorAll("[data-only-with]")) {
    const { value } = choice.form.elements[choice.dataset.onlyWith];
    const fits = !value || choice.dataset.values.split(" ").includes(value);
    (choice.closest("label")?.parentElement ?? choice).hidden = !(fits || choice.checked || choice.selected);
  }
}
document.addEventListener("change", narrow);
narrow();

// A page that polls says so while the lab does not answer.
document.addEventListener("htmx:afterRequest", (event) => {
  document.getElementById("offline").hidden = event.detail.successful !== false && event.detail.xhr.status > 0;
});

// Arrow keys move through a calendar, which is one stop for the Tab key.
for (const week of document.querySelectorAll(".week")) {
  const days = [...week.querySelectorAll(".day")].map((day) => [...day.querySelectorAll(".slot")]);
  const usable = (slot) => slot?.matches("button, a");
  const all = days.flat().filter(usable);
  all.forEach((slot, index) => (slot.tabIndex = index ? -1 : 0));
  if (all.length) week.scrollTop = (all.find((slot) => slot.matches("a")) ?? all[0]).offsetTop - 60;
  week.addEventListener("keydown", (event) => {
    const [across, down] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
    let day = days.findIndex((slots) => slots.includes(event.target));
    if (across === undefined || day < 0) return;
    event.preventDefault();
    let row = days[day].indexOf(event.target);
    do [day, row] = [day + across, row + down];
    while (days[day]?.[row] && !usable(days[day][row]));
    if (!days[day]?.[row]) return;
    [event.target.tabIndex, days[day][row].tabIndex] = [-1, 0];
    days[day][row].focus();
  });
}

// Counts down from the seconds that the server gave, so a wrong clock here does no harm.
for (const clock of document.querySelectorAll("[data-seconds-left]")) {
  const end = Date.now() + 1000 * clock.dataset.secondsLeft;
  const tick = () => {
    const left = Math.max(0, Math.round((end - Date.now()) / 1000));
    clock.textContent = `${Math.floor(left / 60)} min ${left % 60} s`;
  };
  tick();
  setInterval(tick, 1000);
}
