// Each vehicle's day as a bar: driving, waiting and service.
"use strict";

const hasSeveralDepots = plan.sites.filter((site) => site.kind === "depot").length > 1;
const percent = (length) => `${(100 * length) / (plan.axis.to - plan.axis.from)}%`;
const placed = (made, time) => styled(made, { left: percent(time - plan.axis.from) });

// `choose` is called with the route that is clicked.
function timeline(day, choose) {
  const { routes, closed } = plan.days[day];
  if (!routes.length) return [element("p", "aside", closed ? "Closed." : "No deliveries.")];
  const rows = routes.map((route, number) => {
    const row = element("div", "route", caption(route, number), plan.axis && route.spans && bar(route));
    Object.assign(row, { role: "button", tabIndex: 0, onclick: () => choose(route) });
    row.onkeydown = (event) => event.key === "Enter" && choose(route);
    return row;
  });
  return plan.axis ? [scale(), ...rows] : rows;
}

function scale() {
  const ticks = plan.axis.ticks.map(([time, text]) => placed(element("span", "", text), time));
  return element("div", "axis", plan.axis.title, element("div", "track", ...ticks));
}

function caption(route, number) {
  const stops = route.drops.filter((quantity) => quantity !== null).length;
  const facts = [
    route.times && `${route.times[0]} to ${route.times.at(-1)}`,
    `${stops} stop${stops === 1 ? "" : "s"}`,
    `load ${units(route.load)}${route.capacity ? ` of ${units(route.capacity)}` : ""}`,
    `cost ${route.cost}`,
  ];
  const home = hasSeveralDepots && `from ${plan.sites[route.depot].name}`;
  const who = [`Route ${number}`, route.vehicle, home].filter(Boolean).join(", ");
  const name = element("strong", "", swatch(route), who);
  return element("p", "", name, element("span", "aside", facts.filter(Boolean).join(" · ")));
}

function bar(route) {
  const track = styled(element("div", "track"), { color: route.colour });
  const add = (kind, from, to, title) => {
    const span = styled(placed(element("i", kind), from), { width: percent(to - from) });
    track.append(Object.assign(span, { title }));
  };
  track.append(...plan.axis.ticks.map(([time]) => placed(element("i", "tick"), time)));
  route.spans.forEach(([departure, arrival, start, finish], leg) => {
    const place = route.legs[leg][1], name = plan.sites[place].name;
    const when = route.times ? route.times[leg + 1] : "";
    add("driving", departure, arrival, `Driving to ${name}`);
    if (start > arrival) add("waiting", arrival, start, `Waiting at ${name} until ${when}`);
    if (place !== route.depot) add("service", start, finish, `Stop ${leg + 1}: ${name} ${when}`);
  });
  return track;
}
