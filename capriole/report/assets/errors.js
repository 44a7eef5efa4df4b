// A sweep's charts of one error at a time.

function showError() {
  for (const chart of byId("errors").querySelectorAll(".chart")) Plotly.purge(chart);
  byId("errors").replaceChildren();
  return Promise.all(data.errors[byId("error").value].map((spec) => new Chart(byId("errors"), spec).ready));
}

byId("error").append(...Object.keys(data.errors).map((label) => new Option(label)));
// A landed robot steers to its goal, so the error at touchdown says more than the one at the end.
byId("error").selectedIndex = Math.max(Object.keys(data.errors).findIndex((label) => label.includes("touchdown")), 0);
byId("error").addEventListener("change", showError);
await showError();
