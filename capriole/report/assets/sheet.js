// A page of charts and tables, with no player.

await Promise.all(data.charts.map((spec) => new Chart(byId("charts"), spec).ready));
document.body.dataset.shown = "";
