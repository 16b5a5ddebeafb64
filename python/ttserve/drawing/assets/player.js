
// The animated view. Every position comes from the program; between its frames we go straight.

const scene = JSON.parse(document.getElementById("scene").textContent);
const [view, slider, clock, play, rate] = ["view", "time", "clock", "play", "rate"].map((id) => document.getElementById(id));

/** A track's value at a time, which may be nested lists; outside the track, its end. */
function valueAt(times, values, time) {
  const next = times.findIndex((frame) => frame > time);
  if (next <= 0) {
    return values.at(next);
  }
  const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
  const mix = (a, b) => (Array.isArray(a) ? a.map((part, i) => mix(part, b[i])) : a + share * (b - a));
  return mix(values[next - 1], values[next]);
}

function solid(name, colour, shapes, look = {}) {
  const lighting = { ambient: 0.62, diffuse: 0.55, specular: 0.12, fresnel: 0, vertexnormalsepsilon: 0, facenormalsepsilon: 0 };
  const lightposition = { x: 1000, y: 2000, z: 3000 };
  return { type: "mesh3d", ...mesh(shapes), name, text: name, hoverinfo: "text", color: colour, lighting, lightposition, ...look };
}

function curve(name, points, line) {
  return { type: "scatter3d", mode: "lines", ...coordinates(points), name, hoverinfo: "skip", line };
}

function movingParts(time) {
  const { arm, ball, racket, colours, blade_radius_m: blade } = scene;
  const centre = valueAt(ball.time_s, ball.position_m, time);
  const trail = [...ball.position_m.filter((_, frame) => ball.time_s[frame] < time), centre];
  const parts = [
    solid("ball", "#ff7a1a", [capsule(centre, centre, ball.radius_m)]),
    curve("trail", trail, { color: colours.flight, width: 5 }),
  ];
  if (arm) {
    const chain = valueAt(arm.time_s, arm.chain_m, time);
    const [flange, middle] = chain.slice(-2);
    const links = valueAt(arm.time_s, arm.axes, time).flatMap((axes, link) => {
      const placed = (local) => axes.reduce((point, axis, i) => plus(point, axis, local[i]), chain[link + 1]);
      return arm.hulls[link + 1].capsules.map((c) => capsule(placed(c.from_m), placed(c.to_m), c.radius_m));
    });
    const neck = plus(middle, unit(plus(flange, middle, -1)), blade);
    parts.push(
      solid("arm", colours.arm, links),
      solid("handle", "#c9a678", [capsule(flange, neck, 0.7 * arm.handle_radius_m)]),
      solid("racket", colours.blade, [disc(middle, valueAt(arm.time_s, arm.normal, time), blade)], { flatshading: true }),
    );
  } else if (!racket.normal.includes(null)) {
    const middle = plus(scene.hit_point_m, racket.normal, -ball.radius_m);
    parts.push(solid("racket", colours.blade, [disc(middle, racket.normal, blade)], { flatshading: true }));
  }
  return parts;
}

function fixedParts() {
  const parts = [
    ...scene.boxes.map((b) => solid(b.name, b.colour, [box(b.low, b.high)], { opacity: b.opacity, flatshading: true })),
    ...scene.lines.map((line) => curve("line", line.points, { color: line.colour, width: 2 * line.width })),
    curve("flight", scene.ball.position_m, { color: "#ea9a5c", width: 2.5 }),
  ];
  if (scene.arm) {
    const [base] = scene.arm.hulls;
    parts.push(solid("base", "#5d6773", [...base.capsules.map((c) => capsule(c.from_m, c.to_m, c.radius_m)), ...base.boxes_m.map(cuboid)]));
    parts.push(curve("racket's path", scene.arm.chain_m.map((chain) => chain.at(-1)), { color: "#8793a0", width: 2 }));
  }
  return parts;
}

/** Ranges that hold the whole motion, at one scale for all three axes. */
function layout() {
  const points = [...scene.boxes.flatMap((b) => [b.low, b.high]), ...scene.ball.position_m, ...(scene.arm?.chain_m.flat() ?? []), ...(scene.arm?.hulls[0].boxes_m.flat() ?? [])];
  const space = { aspectmode: "manual", aspectratio: {}, dragmode: "turntable" };
  const extents = Object.entries(coordinates(points)).map(([name, values]) => {
    const range = [Math.min(...values) - (name === "z" ? 0.001 : 0.15), Math.max(...values) + 0.15];
    const floor = { showbackground: name === "z", backgroundcolor: "#eef2f6" };
    space[`${name}axis`] = { range, title: { text: `${name} (m)` }, gridcolor: "#dde3ea", zeroline: false, showspikes: false, dtick: 0.5, ...floor };
    return [name, range[1] - range[0]];
  });
  const longest = Math.max(...extents.map(([, extent]) => extent));
  for (const [name, extent] of extents) {
    space.aspectratio[name] = (2.4 * extent) / longest;
  }
  space.camera = { eye: { x: 2.05, y: -1.0, z: 0.9 }, center: { x: 0, y: -0.12, z: -0.25 } };
  return { scene: space, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 }, font: { size: 11, color: "#5b6774" } };
}

let playing = false;
let turning = false;

function showClock() {
  const time = slider.valueAsNumber;
  clock.textContent = `${Math.abs(time).toFixed(3)} s ${time < 0 ? "before" : "after"} the hit`;
}

function show() {
  showClock();
  const parts = movingParts(slider.valueAsNumber);
  const [x, y, z] = ["x", "y", "z"].map((axis) => parts.map((part) => part[axis]));
  return Plotly.restyle(view, { x, y, z }, [...parts.keys()]);
}

function advance(before) {
  requestAnimationFrame((now) => {
    // A redraw during a drag would throw the camera back.
    if (playing && !turning && before !== undefined) {
      const time = slider.valueAsNumber + (Number(rate.value) * (now - before)) / 1000;
      slider.value = time > Number(slider.max) ? slider.min : time;
      show();
    }
    if (playing) {
      advance(now);
    }
  });
}

function setPlaying(wanted) {
  const starts = wanted && !playing;
  playing = wanted;
  play.textContent = playing ? "Pause" : "Play";
  if (starts) {
    advance();
  }
}

const allTimes = [...scene.ball.time_s, ...(scene.arm?.time_s ?? [])];
Object.assign(slider, { min: Math.min(...allTimes), max: Math.max(...allTimes), value: 0 });
showClock();
const config = { responsive: true, displaylogo: false, plotGlPixelRatio: window.devicePixelRatio };
Plotly.newPlot(view, [...movingParts(0), ...fixedParts()], layout(), config);
slider.addEventListener("input", () => {
  setPlaying(false);
  show();
});
play.addEventListener("click", () => setPlaying(!playing));
view.addEventListener("pointerdown", () => (turning = true));
window.addEventListener("pointerup", () => (turning = false));
