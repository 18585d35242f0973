// What depends on the zoom: arrows, stop numbers and names. Only those in view are drawn.
"use strict";

// In pixels.
const ARROW_LENGTH = 9, ARROW_SPACING = 45, SHORTEST_LEG_WITH_ARROW = 16;
const STOP_RADIUS = 9, LETTER_WIDTH = 6.6, LABEL_HEIGHT = 15;
// With more in view, they would hide the routes.
const MOST_NUMBERS = 70, MOST_NAMES = 40, LONGEST_NAME = 28;

const pixelOf = (map, place) => map.latLngToContainerPoint(plan.sites[place].at);
const viewOf = (map) => L.bounds([0, 0], map.getSize());

function mark(at, content, zIndexOffset = 0) {
  const icon = L.divIcon({ className: "mark", html: content, iconSize: [0, 0] });
  return L.marker(at, { icon, zIndexOffset, interactive: false, keyboard: false });
}

// On the visible part of each long leg, and now and then among short ones. An arrow is past the
// middle, so that a leg driven both ways shows two.
function arrows(map, route) {
  let sinceLast = ARROW_SPACING;
  const heads = route.legs.flatMap((leg) => {
    const [start, end] = leg.map((place) => pixelOf(map, place));
    const [from, to] = L.LineUtil.clipSegment(start, end, viewOf(map)) || [start, start];
    const length = from.distanceTo(to);
    sinceLast += length;
    if (length < SHORTEST_LEG_WITH_ARROW || sinceLast < ARROW_SPACING) return [];
    sinceLast = 0;
    const along = to.subtract(from).multiplyBy(ARROW_LENGTH / length);
    const aside = L.point(along.y, -along.x).divideBy(2);
    const base = from.add(to.subtract(from).multiplyBy(0.58)).subtract(along.divideBy(2));
    const corners = [base.add(along), base.add(aside), base.subtract(aside)];
    return [[corners.map((corner) => map.containerPointToLatLng(corner))]];
  });
  const style = { color: route.colour, weight: 1, fillOpacity: 1, fillRule: "nonzero" };
  return L.polygon(heads, { ...style, className: "arrows", smoothFactor: 0, interactive: false });
}

function stopNumbers(map, routes) {
  const stops = routes.flatMap(stopsOf).filter((stop) => viewOf(map).contains(pixelOf(map, stop.place)));
  if (stops.length > MOST_NUMBERS) return [];
  return stops.map(({ place, number, route }) =>
    mark(plan.sites[place].at, styled(element("span", "stop", `${number}`), { background: route.colour })),
  );
}

// Depots first, then the stops, then the rest. Each takes the first free spot beside its site.
function names(map, routes) {
  const view = viewOf(map);
  const inView = [...plan.sites.keys()].filter((place) => view.contains(pixelOf(map, place)));
  const served = new Set(routes.flatMap(stopsOf).map((stop) => stop.place));
  const depots = inView.filter((place) => plan.sites[place].kind === "depot");
  const stops = inView.filter((place) => served.has(place));
  const few = (places) => (places.length <= MOST_NAMES ? places : []);
  const box = (centre, half) => L.bounds(centre.subtract(half), centre.add(half));
  const marked = [...depots, ...few(stops)];
  const taken = marked.map((place) => box(pixelOf(map, place), [STOP_RADIUS, STOP_RADIUS]));

  return [...new Set([...marked, ...few(inView)])].flatMap((place) => {
    const letters = [...plan.sites[place].name];
    const text = letters.length > LONGEST_NAME ? [...letters.slice(0, LONGEST_NAME - 1), "…"] : letters;
    const half = L.point(text.length * LETTER_WIDTH, LABEL_HEIGHT).divideBy(2);
    const away = half.add([STOP_RADIUS + 1, STOP_RADIUS + 1]);
    const spot = [[0, -away.y], [0, away.y], [away.x, 0], [-away.x, 0]]
      .map((offset) => box(pixelOf(map, place).add(offset), half))
      .find((spot) => view.contains(spot) && !taken.some((other) => other.overlaps(spot)));
    if (!spot) return [];
    taken.push(spot);
    const label = element("span", marked.includes(place) ? "label" : "label aside", text.join(""));
    return [mark(map.containerPointToLatLng(spot.getCenter()), label)];
  });
}
