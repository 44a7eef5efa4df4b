// One time cursor for the 3D view and every chart.

const SWITCHES = ["forces", "inertia", "follow"];
const WHOLE = 2.5; // a course that is up to this many views long opens whole
const recordings = data.recordings.map((recording) => new Recording(recording));
const duration = Math.max(...recordings.map((recording) => recording.t.at(-1)));
const scene = new Scene(byId("view"), data, recordings[0]);
const charts = data.charts.map((spec) => new Chart(byId("charts"), spec, duration, seek));
let time = 0, playing = false;

async function seek(to) {
  time = Math.min(Math.max(to, 0), duration);
  const recording = recordings[byId("recording").selectedIndex];
  byId("time").value = time;
  byId("clock").value = `${time.toFixed(3)} s`;
  byId("ghost").disabled = recording === recordings[0];
  for (const chart of charts) chart.show(recording, time);
  const ghost = byId("ghost").disabled ? "off" : byId("ghost").value;
  await scene.show(recording, time, { ghost, ...Object.fromEntries(SWITCHES.map((id) => [id, byId(id).checked])) });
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

byId("recording").append(...recordings.map((recording) => new Option(recording.label)));
byId("recording").selectedIndex = Math.min(1, recordings.length - 1);
byId("ghost").value = data.flat && scene.whole[1] <= data.stage.view[1] ? "beside" : "over";
const views = Math.max(...scene.whole.map((side, n) => side / data.stage.view[n]));
byId("follow").checked = views > WHOLE;
byId("follow").parentElement.hidden = views < 1.001;
byId("time").max = duration;
await Promise.all(charts.map((chart) => chart.ready));

byId("time").addEventListener("input", (event) => seek(Number(event.target.value)));
byId("play").addEventListener("click", togglePlay);
for (const id of ["recording", "ghost", ...SWITCHES]) byId(id).addEventListener("change", () => seek(time));
for (const element of document.querySelectorAll("[data-time]")) element.addEventListener("click", () => seek(Number(element.dataset.time)));
document.addEventListener("keydown", (event) => {
  if (event.key === " " && event.target === document.body) {
    event.preventDefault();
    togglePlay();
  }
});
new ResizeObserver(() => document.body.dataset.shown && seek(time)).observe(byId("view"));
await seek(data.violations[0]?.time ?? 0);
