// The 3D view. Each group of solids is one Plotly mesh, whose vertices are placed anew for every frame.

const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (char) => char.charCodeAt(0)).buffer);

const AXES = ["x", "y", "z"];
const LIGHTING = { ambient: 0.62, diffuse: 0.6, specular: 0.05, fresnel: 0.05, vertexnormalsepsilon: 0, facenormalsepsilon: 0 };
const VIOLATION_SHOWN = 0.06; // s either side

class Take {
  constructor({ label, groups, ...series }) {
    this.label = label;
    for (const [name, packed] of Object.entries(series)) this[name] = floats(packed);
    this.groups = groups;
    for (const solid of Object.values(groups).flat()) {
      solid.vertices = floats(solid.vertices);
      solid.placement = floats(solid.placement);
    }
  }

  // One row of `values`, interpolated at `time`.
  at(values, time) {
    const width = values.length / this.t.length;
    const before = Math.max(this.t.findLastIndex((t) => t <= time), 0);
    const after = Math.min(before + 1, this.t.length - 1);
    const share = after > before ? (time - this.t[before]) / (this.t[after] - this.t[before]) : 0;
    return Array.from({ length: width }, (_, i) => (1 - share) * values[before * width + i] + share * values[after * width + i]);
  }
}

// `place(solid)` gives a solid's 3 × 4 placement, and `colour(solid)` its triangles' colours.
function mesh(solids, place, colour, style) {
  const trace = { type: "mesh3d", x: [], y: [], z: [], i: [], j: [], k: [], facecolor: [], hoverinfo: "skip", lighting: LIGHTING, ...style };
  for (const solid of solids) {
    const first = trace.x.length, m = place(solid), v = solid.vertices;
    for (let n = 0; n < v.length; n += 3) {
      AXES.forEach((axis, r) => trace[axis].push(m[4 * r] * v[n] + m[4 * r + 1] * v[n + 1] + m[4 * r + 2] * v[n + 2] + m[4 * r + 3]));
    }
    solid.triangles.forEach((vertex, n) => trace["ijk"[n % 3]].push(first + vertex));
    if (colour) trace.facecolor = trace.facecolor.concat(colour(solid));
  }
  if (!colour) delete trace.facecolor;
  return { ...trace, visible: solids.length > 0, lightposition: { x: 3e4, y: 5e4, z: 1e5 } };
}

class Scene {
  constructor(element, data, plan) {
    Object.assign(this, { element, data, plan });
    const patches = data.ground.map((patch) => ({ ...patch, vertices: floats(patch.vertices) }));
    const still = (shift) => () => [1, 0, 0, 0, 0, 1, 0, shift, 0, 0, 1, 0];
    const ground = (shift) => mesh(patches, still(shift), (patch) => patch.colours, { flatshading: true, lighting: { ...LIGHTING, ambient: 0.8, diffuse: 0.25 } });
    this.beside = data.stage.upper[1] - data.stage.lower[1];
    this.grounds = [ground(0), ground(this.beside)];
    this.camera = { eye: { x: 0.7, y: -1.0, z: 0.32 }, center: { x: 0, y: 0, z: -0.12 } };
  }

  show(take, time, { ghost, forces, inertia }) {
    const { colours, stage, violations } = this.data;
    const shift = ghost === "beside" ? this.beside : 0;
    const posed = (who, dy) => (solid) => who.at(solid.placement, time).map((value, i) => (i === 7 ? value + dy : value));
    const byPart = (solid) => Array(solid.triangles.length / 3).fill(colours[solid.part]);
    const marks = violations.filter((violation) => Math.abs(violation.time - time) < VIOLATION_SHOWN);
    const traces = [
      this.grounds[0],
      { ...this.grounds[1], visible: shift > 0 && this.grounds[1].visible },
      mesh(take.groups.body, posed(take, 0), byPart, { name: "robot" }),
      mesh(forces ? take.groups.forces : [], posed(take, 0), null, { color: colours.force }),
      mesh(inertia ? take.groups.inertia : [], posed(take, 0), null, { color: colours.inertia, opacity: 0.13 }),
      mesh(ghost === "off" ? [] : this.plan.groups.body, posed(this.plan, shift), null, { color: "#4d9af0", opacity: 0.35 }),
      {
        type: "scatter3d", mode: "markers+text", hoverinfo: "skip", text: marks.map((mark) => mark.name), textfont: { color: colours.force, size: 15 },
        marker: { color: colours.force, size: 11, opacity: 0.6 }, ...Object.fromEntries(AXES.map((axis, n) => [axis, marks.map((mark) => mark.point[n])])),
      },
    ];

    // The view follows the trunk along a long motion.
    const trunk = this.plan.at(this.plan.trunk, time), view = stage.view.map((size, n) => size + (n === 1 ? shift : 0));
    // Plotly stores the camera only when a drag ends, so ask the live scene, or playing would fight the mouse.
    this.camera = this.element._fullLayout?.scene._scene?.getCamera() ?? this.camera;
    const scene = { camera: this.camera, aspectmode: "manual", aspectratio: {}, dragmode: "turntable" };
    AXES.forEach((axis, n) => {
      const low = Math.min(Math.max(trunk[n] - stage.view[n] / 2, stage.lower[n]), stage.upper[n] - stage.view[n]);
      scene[`${axis}axis`] = { visible: false, range: [low - 1e-3, low + view[n] + 1e-3] };
      scene.aspectratio[axis] = (1.05 * view[n]) / Math.hypot(...view);
    });
    const layout = { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false };
    return Plotly.react(this.element, traces, layout, { displayModeBar: false, responsive: true });
  }
}
