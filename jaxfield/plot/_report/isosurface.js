// Marching cubes between the centres of cells. Plotly's own isosurface needs x, y and z for each.

// For each of the 256 ways in which a cube's corners can be inside, its triangles as triples of
// edges. An edge is [corner, axis], from that corner upward along the axis; corner c lies at bit
// `axis` of c. The surface cuts each face in segments, which join into loops.
const CUBE_CASES = Array.from({ length: 256 }, (_, inside) => {
  const isIn = (corner) => (inside >> corner) & 1;
  const edge = (a, b) => 3 * Math.min(a, b) + Math.log2(a ^ b);
  const next = new Map();
  for (let axis = 0; axis < 3; axis++) {
    const [u, v] = [1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3)];
    // Both faces' corners, anticlockwise as seen from outside
    for (const face of [[0, v, u + v, u], [0, u, u + v, v].map((c) => c + (1 << axis))]) {
      const at = (n) => face[n % 4];
      for (let n = 0; n < 4; n++) {
        if (isIn(at(n)) || !isIn(at(n + 1))) continue;
        let last = n + 1;
        while (isIn(at(last + 1))) last++;
        next.set(edge(at(n), at(n + 1)), edge(at(last), at(last + 1)));
      }
    }
  }
  const edges = [];
  for (const first of next.keys()) {
    let previous = next.get(first);
    for (let own = next.get(previous); own !== first; own = next.get(previous)) {
      edges.push(first, previous, own);
      next.delete(previous);
      previous = own;
    }
    next.delete(previous);
  }
  return edges.map((code) => [Math.floor(code / 3), code % 3]);
});

// The closed surface around the cells whose `excess(cell)` is positive. NaN marks a cell that is
// left out, such as air; there, and at the ends of the ranges, the surface follows the cells' faces.
// `edges` and `ranges` are [east, north, up]. Only every `stride`-th cell is looked at. It returns
// the vertices, the cell inside each, and the triangles; or null for over `most` vertices.
function isosurface(excess, edges, ranges, stride, most) {
  // Along each axis: the cells taken, with one beyond each end; their centres; their upper faces.
  const lines = ranges.map(([start, stop], axis) => {
    const [cells, centres, faces] = [[-1], [NaN], [edges[axis][start]]];
    for (let n = start; n < stop; n += stride) {
      cells.push(n);
      centres.push((edges[axis][n] + edges[axis][n + 1]) / 2);
      faces.push(edges[axis][Math.min(n + stride, stop)]);
    }
    return { cells: [...cells, -1], centres, faces };
  });
  const [nx, ny, nz] = lines.map((line) => line.cells.length);
  const [columns, rows] = edges.map((line) => line.length - 1);
  const [xs, ys, zs] = lines.map((line) => line.cells);
  const cellAt = (i, j, k) => (zs[k] * rows + ys[j]) * columns + xs[i];
  const field = new Float32Array(nx * ny * nz).fill(NaN);
  const isIn = new Uint8Array(field.length);
  for (let k = 1; k < nz - 1; k++) {
    for (let j = 1; j < ny - 1; j++) {
      for (let i = 1, n = (k * ny + j) * nx + 1; i < nx - 1; i++, n++) {
        field[n] = excess(cellAt(i, j, k));
        isIn[n] = field[n] > 0 ? 1 : 0;
      }
    }
  }

  const jumps = [1, nx, nx * ny];
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((c) => (c & 1) + ((c >> 1) & 1) * nx + (c >> 2) * nx * ny);
  const [places, cells, triangles, known] = [[[], [], []], [], [[], [], []], new Map()];
  function vertex(node, axis) {
    if (known.has(3 * node + axis)) return known.get(3 * node + axis);
    const at = [node % nx, Math.floor(node / nx) % ny, Math.floor(node / (nx * ny))];
    const share = field[node] / (field[node] - field[node + jumps[axis]]);
    lines.forEach(({ centres, faces }, own) => {
      const n = at[own];
      if (own !== axis) places[own].push(centres[n]);
      else if (Number.isNaN(share)) places[own].push(faces[n]);
      else places[own].push(centres[n] + share * (centres[n + 1] - centres[n]));
    });
    if (!isIn[node]) at[axis]++;
    known.set(3 * node + axis, cells.length);
    return cells.push(cellAt(...at)) - 1;
  }
  const side = (n) => isIn[n] | (isIn[n + nx] << 2) | (isIn[n + nx * ny] << 4) | (isIn[n + nx * ny + nx] << 6);
  for (let k = 0; k < nz - 1; k++) {
    for (let j = 0; j < ny - 1; j++) {
      for (let i = 0, n = (k * ny + j) * nx, west = 0; i < nx - 1; i++, n++) {
        const east = side(n + 1);
        const cut = CUBE_CASES[west | (east << 1)];
        for (let e = 0; e < cut.length; e++) triangles[e % 3].push(vertex(n + corners[cut[e][0]], cut[e][1]));
        west = east;
      }
    }
    if (cells.length > most) return null;
  }
  return { places, cells, triangles };
}
