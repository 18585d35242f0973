// What is told of a site under the pointer.
"use strict";

const MOST_DAYS_CHARTED = 60;

function siteCard(place, day) {
  const site = plan.sites[place];
  const line = (...parts) => element("p", "", ...parts);
  const card = element("div", "", element("p", "name", site.name));
  card.append(...site.notes.map((note) => element("p", "aside", note)));
  if (site.window) card.append(line(`Open ${site.window}`));

  plan.days[day].routes.forEach((route, number) => {
    for (const stop of stopsOf(route).filter((stop) => stop.place === place)) {
      const what = stop.quantity === null ? "passes by" : `delivers ${units(stop.quantity)}`;
      const when = route.times ? ` at ${route.times[stop.number]}` : "";
      card.append(line(swatch(route), `Route ${number}, stop ${stop.number}: ${what}${when}`));
    }
  });
  if (site.stock) {
    const [before, after] = site.stock.slice(day, day + 2).map(units);
    card.append(line(`Stock: ${before} at the start of the day, ${after} at its end`));
    if (site.lost?.[day]) card.append(element("p", "dry", `Runs dry: ${units(site.lost[day])} lost`));
    card.append(stockChart(site, day));
  }
  const facts = [
    site.most && `Holds ${units(site.most)}`,
    site.least && `Reserve ${units(site.least)}`,
    site.served && `Served: ${site.served}`,
  ];
  card.append(element("p", "aside", facts.filter(Boolean).join(" · ")));
  return card;
}

// A bar for the end of each day, with the chosen day dark.
function stockChart(site, day) {
  const first = Math.max(0, Math.min(day - MOST_DAYS_CHARTED / 2, plan.days.length - MOST_DAYS_CHARTED));
  const levels = site.stock.slice(first + 1, first + 1 + MOST_DAYS_CHARTED);
  const full = site.most || Math.max(...levels);
  const bars = levels.map((level, index) =>
    styled(element("i", first + index === day ? "today" : ""), { height: `${(100 * level) / full}%` }),
  );
  return Math.max(...levels) > 0 ? element("div", "levels", ...bars) : "";
}
