// The 3D view. Each group of solids is one Plotly mesh, whose vertices are placed anew for every frame.

const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (char) => char.charCodeAt(0)).buffer);

const AXES = ["x", "y", "z"];
const LIGHTING = { ambient: 0.62, diffuse: 0.6, specular: 0.05, fresnel: 0.05, vertexnormalsepsilon: 0, facenormalsepsilon: 0 };
const EYE = [0.55, -0.79, 0.27]; // the first direction from the scene to the camera
const FIELD_OF_VIEW = Math.PI / 4; // Plotly's, from top to bottom
const VIOLATION_SHOWN = 0.06; // s either side
const SHADOW_LIFT = 0.002; // m, or it would flicker in the ground

class Recording {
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

// A pose is a 3 × 4 matrix, row by row.
function pose([x, y, z], quaternion) {
  const norm = Math.hypot(...quaternion), [a, b, c, w] = quaternion.map((part) => (Math.SQRT2 * part) / norm);
  return [1 - b * b - c * c, a * b - c * w, a * c + b * w, x, a * b + c * w, 1 - a * a - c * c, b * c - a * w, y, a * c - b * w, b * c + a * w, 1 - a * a - b * b, z];
}

function compose(first, second) {
  return first.map((_, n) => {
    const column = n % 4, row = n - column;
    return first[row] * second[column] + first[row + 1] * second[4 + column] + first[row + 2] * second[8 + column] + (column === 3 ? first[n] : 0);
  });
}

// Of the trunk and of each joint's link, at configuration `q`, moved `dy` to the left.
function linkPoses(joints, q, dy) {
  const poses = [pose([q[0], q[1] + dy, q[2]], q.slice(3, 7))];
  joints.forEach(({ placement, axis }, j) => {
    const half = q[7 + j] / 2, bend = pose([0, 0, 0], [...axis.map((part) => part * Math.sin(half)), Math.cos(half)]);
    poses.push(compose(poses[j % 3 ? j : 0], compose(placement, bend)));
  });
  return poses;
}

// `place(solid)` gives a solid's pose.
function mesh(solids, place, style) {
  const trace = { type: "mesh3d", x: [], y: [], z: [], i: [], j: [], k: [], hoverinfo: "skip", lighting: LIGHTING, ...style };
  for (const solid of solids) {
    const first = trace.x.length, m = place(solid), v = solid.vertices;
    for (let n = 0; n < v.length; n += 3) {
      AXES.forEach((axis, r) => trace[axis].push(m[4 * r] * v[n] + m[4 * r + 1] * v[n + 1] + m[4 * r + 2] * v[n + 2] + m[4 * r + 3]));
    }
    solid.triangles.forEach((vertex, n) => trace["ijk"[n % 3]].push(first + vertex));
  }
  return { ...trace, visible: solids.length > 0, lightposition: { x: 3e4, y: 5e4, z: 1e5 } };
}

// From how far along EYE a box of these sides just fits a window of this width over height.
function distanceToFit(sides, aspect) {
  const level = Math.hypot(EYE[0], EYE[1]), slope = Math.tan(FIELD_OF_VIEW / 2);
  const right = [-EYE[1] / level, EYE[0] / level, 0], up = [-EYE[2] * right[1], EYE[2] * right[0], level];
  return Math.max(...Array.from({ length: 8 }, (_, corner) => {
    const along = (direction) => sides.reduce((sum, side, n) => sum + (((corner >> n) & 1) - 0.5) * side * direction[n], 0);
    return along(EYE) + Math.max(Math.abs(along(right)) / aspect, Math.abs(along(up))) / slope;
  }));
}

class Scene {
  constructor(element, data, plan) {
    Object.assign(this, { element, data, plan });
    const unpacked = (solids) => solids.map((solid) => ({ ...solid, vertices: floats(solid.vertices) }));
    const style = { facecolor: data.ground.flatMap((patch) => patch.colours), flatshading: true, lighting: { ...LIGHTING, ambient: 0.8, diffuse: 0.25 } };
    this.body = unpacked(data.body);
    this.casters = unpacked(data.shadow);
    this.heights = floats(data.heights.z);
    this.whole = data.stage.upper.map((upper, n) => upper - data.stage.lower[n]);
    this.grounds = [0, this.whole[1]].map((dy) => mesh(unpacked(data.ground), () => pose([0, dy, 0], [0, 0, 0, 1]), style));
    this.camera = { eye: Object.fromEntries(AXES.map((axis, n) => [axis, EYE[n]])), center: { x: 0, y: 0, z: 0 } };
    this.distance = 1;
  }

  show(recording, time, { ghost, forces, inertia, follow }) {
    const { colours, joints, stage, violations } = this.data;
    const shift = ghost === "beside" ? this.whole[1] : 0;
    const q = recording.at(recording.q, time);
    const poses = linkPoses(joints, q, 0), planned = linkPoses(joints, this.plan.at(this.plan.q, time), shift);
    const placed = (solid) => recording.at(solid.placement, time);
    const marks = violations.filter((violation) => Math.abs(violation.time - time) < VIOLATION_SHOWN);
    const traces = [
      this.grounds[0],
      { ...this.grounds[1], visible: shift > 0 && this.grounds[1].visible },
      this.shadow(poses, 0),
      shift ? this.shadow(planned, shift) : mesh([]),
      ...[...new Set(this.body.map((piece) => piece.part))].map((part) =>
        mesh(this.body.filter((piece) => piece.part === part), (piece) => poses[piece.link], { name: "robot", color: colours[part] })),
      mesh(forces ? recording.groups.forces : [], placed, { color: colours.force }),
      mesh(inertia ? recording.groups.inertia : [], placed, { color: colours.inertia, opacity: 0.13 }),
      mesh(ghost === "off" ? [] : this.body, (piece) => planned[piece.link], { color: "#4d9af0", opacity: 0.35 }),
      {
        type: "scatter3d", mode: "markers+text", hoverinfo: "skip", text: marks.map((mark) => mark.name), textfont: { color: colours.force, size: 15 },
        marker: { color: colours.force, size: 11, opacity: 0.6 }, ...Object.fromEntries(AXES.map((axis, n) => [axis, marks.map((mark) => mark.point[n])])),
      },
    ];

    const shown = follow ? stage.view : this.whole;
    const view = shown.map((size, n) => size + (n === 1 ? shift : 0)), sides = view.map((size) => size / Math.hypot(...view));
    const scene = { camera: this.fittedCamera(sides), aspectmode: "manual", aspectratio: {}, dragmode: "turntable" };
    AXES.forEach((axis, n) => {
      const low = Math.min(Math.max(q[n] - shown[n] / 2, stage.lower[n]), stage.upper[n] - shown[n]);
      scene[`${axis}axis`] = { visible: false, range: [low - 1e-3, low + view[n] + 1e-3] };
      scene.aspectratio[axis] = sides[n];
    });
    const layout = { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false };
    return Plotly.react(this.element, traces, layout, { displayModeBar: false, responsive: true });
  }

  // Of a robot that stands `dy` to the left. The light is straight above, so the gap to the shadow is the height.
  shadow(poses, dy) {
    const { stage: { lower }, heights: { cell, columns }, colours } = this.data;
    const trace = mesh(this.casters, (piece) => poses[piece.link], { name: "shadow", color: colours.shadow, lighting: { ambient: 1, diffuse: 0, specular: 0 } });
    const z = trace.x.map((x, n) => this.heights[Math.round((trace.y[n] - dy - lower[1]) / cell) * columns + Math.round((x - lower[0]) / cell)] + SHADOW_LIFT);
    const onGround = (_, n) => !Number.isNaN(z[trace.i[n]] + z[trace.j[n]] + z[trace.k[n]]);
    const [i, j, k] = [trace.i, trace.j, trace.k].map((corners) => corners.filter(onGround));
    return { ...trace, z: z.map((height) => height || 0), i, j, k, visible: i.length > 0 };
  }

  // The user's orbit and zoom, moved in or out by as much as the window or the scene has changed.
  fittedCamera(sides) {
    // Plotly stores the camera only when a drag ends, so ask the live scene, or playing would fight the mouse.
    const { eye, center, up } = this.element._fullLayout?.scene._scene?.getCamera() ?? this.camera;
    const distance = distanceToFit(sides, (this.element.clientWidth || 1) / (this.element.clientHeight || 1));
    const scale = distance / this.distance;
    this.distance = distance;
    this.camera = { eye: Object.fromEntries(AXES.map((axis) => [axis, center[axis] + scale * (eye[axis] - center[axis])])), center, up };
    return this.camera;
  }
}
