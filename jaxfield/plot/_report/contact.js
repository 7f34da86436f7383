// A contact as a surface under the stations.

const CONTACT_COLOURS = { depth: "depth", depth_std: "standard deviation of the depth" };

async function showContact(section, view, survey) {
  const plot = byId("contact-scene");
  if (!hasWebGL()) {
    section.querySelector(".controls").hidden = true;
    return withoutWebGL(plot);
  }
  const above = { x: 1.5, y: -2.1, z: 1.6 }; // to see into a basin
  const scene = new Scene([view.easting, view.northing, view.height.flat()].map(ends), survey, above);
  const [colour, exaggeration] = [byId("contact-colour"), byId("contact-exaggeration")];
  offer(colour, Object.entries(CONTACT_COLOURS).filter(([name]) => name in view));
  const [east, north, up] = scene.box.map(spread);
  offerExaggerations(exaggeration, Math.max(east, north), up);
  const redraw = whenFree(section, () => {
    const surface = {
      type: "surface",
      x: scene.local(0, view.easting),
      y: scene.local(1, view.northing),
      z: view.height.map((row) => scene.local(2, row)),
      surfacecolor: view[colour.value],
      colorscale: colourScale(view.palette),
      colorbar: { title: { text: `${CONTACT_COLOURS[colour.value]} (m)`, side: "right" }, len: 0.7, thickness: 14, tickformat: ",~f" },
      contours: { x: { highlight: false }, y: { highlight: false }, z: { highlight: false } },
      lighting: { ambient: 0.7, diffuse: 0.5 },
      hoverinfo: "skip",
    };
    const thinned = view.step > 1 ? ` One node in ${view.step} is drawn along each axis.` : "";
    byId("contact-caption").textContent = scene.caption(Number(exaggeration.value)) + thinned;
    return scene.draw(plot, [surface], Number(exaggeration.value));
  });
  for (const menu of [colour, exaggeration]) menu.addEventListener("input", () => redraw("all"));
  await redraw("all");
}
