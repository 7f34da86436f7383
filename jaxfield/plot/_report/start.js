// Unpacks Plotly and draws the views. A view that fails says so, and the rest of the page stands.

(async () => {
  const views = JSON.parse(byId("views").textContent);
  const shows = Object.entries({ models: showModels, contact: showContact }).filter(([id]) => views[id]);
  shows.forEach(([id]) => tell(byId(id), "Drawing the view..."));
  for (const [id, show] of shows) {
    const [section, view] = [byId(id), byId(id).querySelector(".view")];
    try {
      if (!window.Plotly) {
        const text = new TextDecoder().decode(await inflate(byId("library").textContent));
        document.head.append(element("script", { text }));
      }
      view.hidden = false;
      await show(section, views[id], views.survey);
      tell(section, "");
    } catch (error) {
      view.hidden = true;
      tell(section, `This browser could not draw the view (${error.message}). Try a newer one. The figures show the same result.`);
    }
  }
  document.body.dataset.drawn = "true";
})();
