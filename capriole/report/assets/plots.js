// The charts. Their cursors are plain elements laid over them, which move much faster than a chart redraws.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const PANEL_GAP = 0.07;

class Chart {
  constructor(parent, spec, duration, seek) {
    this.spec = spec;
    const figure = parent.appendChild(document.createElement("figure"));
    figure.append(Object.assign(document.createElement("h3"), { textContent: spec.title }));
    this.element = figure.appendChild(Object.assign(document.createElement("div"), { className: "chart" }));
    const { xaxis, yaxis, ...rest } = spec.layout;
    const layout = {
      margin: { l: 40, r: 8, t: rest.showlegend === false && !spec.panels[0] ? 6 : 42, b: 24 }, font: { size: 11 }, hovermode: "closest", annotations: [],
      legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yref: "container", yanchor: "top" }, showlegend: true, ...rest,
    };
    const gap = Math.max(PANEL_GAP, 42 / this.element.clientWidth), width = (1 + gap) / spec.panels.length;
    spec.panels.forEach((text, n) => {
      const domain = [n * width, (n + 1) * width - gap];
      const time = spec.x === "s" ? { range: [0, duration], ticksuffix: " s", showticksuffix: "last" } : { title: { text: spec.x, standoff: 2 } };
      layout[`xaxis${n + 1}`] = { domain, anchor: `y${n + 1}`, automargin: true, zeroline: false, ...time, ...xaxis };
      layout[`yaxis${n + 1}`] = { anchor: `x${n + 1}`, zerolinecolor: "#ced4da", ...yaxis };
      layout.annotations.push({ text, x: domain[0], y: 1, xref: "paper", yref: "paper", xanchor: "left", yanchor: "bottom", showarrow: false });
    });
    const traces = spec.traces.map(({ panel, ...trace }) => ({ ...trace, xaxis: `x${panel + 1}`, yaxis: `y${panel + 1}`, legendgroup: trace.name, showlegend: panel === 0 && trace.showlegend !== false }));
    this.ready = Plotly.newPlot(this.element, traces, layout, { displayModeBar: false, responsive: true }).then(() => {
      this.element.on("plotly_afterplot", () => this.shown && this.show(...this.shown));
      if (seek && spec.x === "s") this.element.on("plotly_click", (event) => seek(event.points[0].x));
    });
    this.marks = [];
  }

  show(recording, time) {
    this.shown = [recording, time];
    const axis = (name, panel) => this.element._fullLayout[`${name}axis${panel ? panel + 1 : ""}`];
    if (this.spec.x === "s") {
      this.spec.panels.forEach((_, panel) => {
        const y = axis("y", panel);
        this.mark(panel, "cursor", axis("x", panel), time, { top: `${y._offset}px`, height: `${y._length}px` });
      });
    } else if (this.spec.x === "rad/s") {
      const torque = recording.at(recording.torque, time);
      recording.at(recording.speed, time).forEach((speed, joint) => {
        const y = axis("y", joint % 3);
        this.mark(joint, "dot", axis("x", joint % 3), speed, { top: `${y._offset + y.l2p(torque[joint])}px` });
      });
    }
  }

  mark(index, className, x, value, style) {
    this.marks[index] ??= this.element.appendChild(Object.assign(document.createElement("div"), { className }));
    const pixel = x.l2p(value);
    Object.assign(this.marks[index].style, style, { left: `${x._offset + pixel}px`, display: pixel < 0 || pixel > x._length ? "none" : "" });
  }
}
