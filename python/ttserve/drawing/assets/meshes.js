"use strict";

// Shapes as Plotly's mesh3d takes them. A shape's triangles do not depend on where it is.

const plus = (a, b, times = 1) => a.map((value, axis) => value + times * b[axis]);
const unit = (a) => (Math.hypot(...a) > 1e-9 ? plus([0, 0, 0], a, 1 / Math.hypot(...a)) : [0, 0, 1]);
const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);

function coordinates(points) {
  const [x, y, z] = [0, 1, 2].map((axis) => points.map((point) => point[axis]));
  return { x, y, z };
}

/** Joins shapes, each {points, triangles}, into one mesh. */
function mesh(shapes) {
  const points = [];
  const triangles = [];
  for (const shape of shapes) {
    triangles.push(...shape.triangles.map((corners) => corners.map((corner) => corner + points.length)));
    points.push(...shape.points);
  }
  const { x: i, y: j, z: k } = coordinates(triangles);
  return { ...coordinates(points), i, j, k };
}

/** A surface of revolution. Each pair of its profile is a distance along the axis and a radius. */
function turned(origin, axis, profile) {
  const sides = 20;
  const across = unit(cross(axis, Math.abs(axis[0]) < 0.7 ? [1, 0, 0] : [0, 1, 0]));
  const beside = cross(axis, across);
  const points = [];
  const triangles = [];
  profile.forEach(([along, radius], ring) => {
    for (let side = 0; side < sides; ++side) {
      const angle = (2 * Math.PI * side) / sides;
      const centre = plus(origin, axis, along);
      points.push(plus(plus(centre, across, radius * Math.cos(angle)), beside, radius * Math.sin(angle)));
      if (ring > 0) {
        const [here, next] = [ring * sides + side, ring * sides + ((side + 1) % sides)];
        triangles.push([here - sides, next - sides, next], [here - sides, next, here]);
      }
    }
  });
  return { points, triangles };
}

function capsule(from, to, radius) {
  const span = plus(to, from, -1);
  const cap = [0.02, 0.4, 0.8, 1.2, Math.PI / 2].map((a) => [radius * Math.cos(a), radius * Math.sin(a)]);
  const near = cap.map(([along, r]) => [-along, r]);
  const far = cap.map(([along, r]) => [Math.hypot(...span) + along, r]).reverse();
  return turned(from, unit(span), [...near, ...far]);
}

function disc(centre, normal, radius) {
  return turned(centre, unit(normal), [[-0.005, 1e-4], [-0.005, radius], [0.005, radius], [0.005, 1e-4]]);
}

function box(low, high) {
  return cuboid([0, 1, 2, 3, 4, 5, 6, 7].map((bits) => low.map((value, axis) => ((bits >> axis) & 1 ? high[axis] : value))));
}

/** From its corners, with the first edge's direction changing fastest. */
function cuboid(points) {
  const faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
  return { points, triangles: faces.flatMap(([a, b, c, d]) => [[a, b, c], [a, c, d]]) };
}
