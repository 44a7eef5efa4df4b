// One time cursor for the 3D view and every chart.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const takes = data.takes.map((take) => new Take(take));
const duration = Math.max(...takes.map((take) => take.t.at(-1)));
const scene = new Scene(byId("view"), data, takes[0]);
const charts = data.charts.map((spec) => new Chart(byId("charts"), spec, duration, seek));
let time = 0, playing = false;

async function seek(to) {
  time = Math.min(Math.max(to, 0), duration);
  const take = takes[byId("take").selectedIndex];
  byId("time").value = time;
  byId("clock").value = `${time.toFixed(3)} s`;
  byId("ghost").disabled = take === takes[0];
  for (const chart of charts) chart.show(take, time);
  const ghost = byId("ghost").disabled ? "off" : byId("ghost").value;
  await scene.show(take, time, { ghost, forces: byId("forces").checked, inertia: byId("inertia").checked });
  document.body.dataset.shown = time;
}

async function togglePlay() {
  playing = !playing;
  byId("play").textContent = playing ? "Pause" : "Play";
  for (let last = performance.now(); playing; ) {
    await new Promise(requestAnimationFrame);
    const now = performance.now();
    if (playing) await seek(time >= duration ? 0 : time + ((now - last) / 1000) * byId("speed").value);
    last = now;
  }
}

byId("take").append(...takes.map((take) => new Option(take.label)));
byId("take").selectedIndex = Math.min(1, takes.length - 1);
byId("ghost").value = data.flat ? "beside" : "over";
byId("time").max = duration;
await Promise.all(charts.map((chart) => chart.ready));

byId("time").addEventListener("input", (event) => seek(Number(event.target.value)));
byId("play").addEventListener("click", togglePlay);
for (const id of ["take", "ghost", "forces", "inertia"]) byId(id).addEventListener("change", () => seek(time));
for (const element of document.querySelectorAll("[data-time]")) element.addEventListener("click", () => seek(Number(element.dataset.time)));
document.addEventListener("keydown", (event) => {
  if (event.key === " " && event.target === document.body) {
    event.preventDefault();
    togglePlay();
  }
});
await seek(data.violations[0]?.time ?? 0);
