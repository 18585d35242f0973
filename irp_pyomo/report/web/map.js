// The map of one day. It is a plain plane: there are no street tiles, which would need a network.
"use strict";

// In pixels.
const REACH_OF_POINTER = 14, MAP_PADDING = 36, CARD_OFFSET = 14;
const MOST_SITES_ON_A_CARD = 3;

class RouteMap {
  constructor(container) {
    const distance = (a, b) => plan.metresPerUnit * L.CRS.Simple.distance(a, b);
    this.map = L.map(container, {
      crs: { ...L.CRS.Simple, distance },
      minZoom: -4,
      maxZoom: 14,
      zoomSnap: 0,
      attributionControl: false,
    });
    if (plan.metresPerUnit) L.control.scale({ imperial: false }).addTo(this.map);
    this.radius = Math.max(2, Math.min(5, 70 / Math.sqrt(plan.sites.length)));
    this.card = container.appendChild(Object.assign(element("div", ""), { id: "card", hidden: true }));
    this.day = 0;
    this.inFocus = [];
    this.fit([...plan.sites.keys()]);
    this.drawSites();
    this.lines = L.layerGroup().addTo(this.map);
    this.marks = L.layerGroup().addTo(this.map);
    this.map.on("moveend", () => this.drawMarks());
    this.map.on("mousemove click", (event) => this.describe(this.sitesNear(event.containerPoint)));
    this.map.on("mouseout movestart", () => this.describe([]));
  }

  // On a canvas, which stays quick with thousands of sites, beneath the routes.
  drawSites() {
    this.map.createPane("sites").style.zIndex = 350;
    const renderer = L.canvas({ pane: "sites" });
    for (const site of plan.sites) {
      const radius = site.kind === "junction" ? 1.5 : this.radius - 0.5;
      const style = { radius, color: "#888", weight: 1, fillColor: "white", fillOpacity: 1 };
      const dot =
        site.kind === "depot"
          ? mark(site.at, element("span", "depot"), 1000)
          : L.circleMarker(site.at, { ...style, renderer, interactive: false });
      dot.addTo(this.map);
    }
  }

  // With a `chosen` route, the others fade.
  show(day, chosen) {
    const routes = plan.days[day].routes;
    this.day = day;
    this.inFocus = chosen ? [chosen] : routes;
    this.lines.clearLayers();
    for (const route of routes) this.drawRoute(route, this.inFocus.includes(route) ? 1 : 0.15);
    for (const site of plan.sites.filter((site) => site.lost?.[day])) {
      const style = { radius: STOP_RADIUS + 3, color: "#c00", weight: 2, fill: false };
      L.circleMarker(site.at, { ...style, interactive: false }).addTo(this.lines);
    }
    this.drawMarks();
    this.describe([]);
  }

  drawRoute(route, opacity) {
    const style = { color: route.colour, opacity, fillOpacity: opacity, interactive: false };
    const legs = route.legs.map((leg) => leg.map((place) => plan.sites[place].at));
    L.polyline(legs, { ...style, weight: 2, className: "legs" }).addTo(this.lines);
    for (const stop of stopsOf(route).filter((stop) => stop.quantity !== null)) {
      const dot = { ...style, radius: this.radius, weight: 1 };
      L.circleMarker(plan.sites[stop.place].at, dot).addTo(this.lines);
    }
  }

  drawMarks() {
    const { map, inFocus } = this;
    const heads = inFocus.map((route) => arrows(map, route));
    this.marks.clearLayers();
    for (const layer of [...heads, ...stopNumbers(map, inFocus), ...names(map, inFocus)])
      this.marks.addLayer(layer);
  }

  fit(places) {
    const bounds = L.latLngBounds(places.map((place) => plan.sites[place].at));
    const maxZoom = places.length > 1 ? undefined : Math.max(this.map.getZoom() ?? 0, 2);
    this.map.invalidateSize({ pan: false });
    this.map.fitBounds(bounds, { padding: [MAP_PADDING, MAP_PADDING], maxZoom, animate: false });
  }

  // The nearest, so that the smallest dot is easy to hit, and any that it hides.
  sitesNear(pointer) {
    const pixels = plan.sites.map((_, place) => pixelOf(this.map, place));
    const gaps = pixels.map((pixel) => pixel.distanceTo(pointer));
    const nearest = gaps.indexOf(Math.min(...gaps));
    if (gaps[nearest] > REACH_OF_POINTER) return [];
    return [...pixels.keys()].filter((place) => pixels[place].equals(pixels[nearest]));
  }

  describe(places) {
    const { card, map } = this;
    card.hidden = !places.length;
    if (card.hidden) return;
    card.replaceChildren(...places.slice(0, MOST_SITES_ON_A_CARD).map((place) => siteCard(place, this.day)));
    if (places.length > MOST_SITES_ON_A_CARD)
      card.append(element("div", "aside", `and ${places.length - MOST_SITES_ON_A_CARD} more here`));

    // Towards the middle of the map, and never over its edge.
    const site = pixelOf(map, places[0]), size = map.getSize();
    const beside = (at, room, length) => {
      const start = at < room / 2 ? at + CARD_OFFSET : at - CARD_OFFSET - length;
      return `${Math.max(0, Math.min(start, room - length))}px`;
    };
    styled(card, { left: beside(site.x, size.x, card.offsetWidth), top: beside(site.y, size.y, card.offsetHeight) });
  }
}
