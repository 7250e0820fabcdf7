// The map of the niches. It is drawn as a pattern whose types are niches.
function drawNiches(data) {
  const { names, colours, maps } = data.niches, chooser = byId("niche-pattern");
  chooser.replaceChildren(...maps.map((each) => new Option(each.name)));
  chooser.parentElement.hidden = !maps[0].name;
  chooser.onchange = () => {
    const pattern = maps[chooser.selectedIndex], own = { pattern, types: names, counts: pattern.counts };
    const present = [...names.keys()].filter((niche) => pattern.counts[niche]);
    const groups = present.map((niche) => ({ types: [niche], colour: colours[niche], label: withCount(own, niche) }));
    byId("niche-map").dataset.title = pattern.name ? `Niches in ${pattern.name}` : "Niches";
    drawPoints(own, byId("niche-map"), byId("niche-key"), 0.8 * WIDTH, groups, true, 0.55);
  };
  chooser.onchange();
}
