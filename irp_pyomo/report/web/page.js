// The controls: which day and route are shown, and what is printed.
"use strict";

const routeMap = new RouteMap(byId("map"));
const selector = byId("day");
const everySite = [...plan.sites.keys()];
let chosen = null;

function showDay(day) {
  selector.selectedIndex = day;
  byId("earlier").disabled = day === 0;
  byId("later").disabled = day === plan.days.length - 1;
  byId("print-day").disabled = !plan.days[day].routes.length;
  for (const section of document.querySelectorAll("section[data-day]"))
    section.classList.toggle("other", Number(section.dataset.day) !== day);
  byId("timeline").replaceChildren(...timeline(day, (route) => follow(route === chosen ? null : route)));
  if (chosen) follow(null);
  else routeMap.show(day, null);
}

// With null, all of the day's routes again.
function follow(route) {
  const day = selector.selectedIndex;
  chosen = route;
  document.querySelectorAll(".route").forEach((row, number) => {
    row.ariaPressed = plan.days[day].routes[number] === route;
  });
  routeMap.show(day, route);
  routeMap.fit(route ? [route.depot, ...route.legs.flat()] : everySite);
}

function find(text) {
  const names = plan.sites.map((site) => site.name.toLowerCase()), wanted = text.trim().toLowerCase();
  const place = names.includes(wanted) ? names.indexOf(wanted) : names.findIndex((name) => name.includes(wanted));
  byId("find").setCustomValidity(place < 0 ? "No site has this in its name." : "");
  if (!byId("find").reportValidity() || !wanted) return;
  routeMap.fit([place]);
  routeMap.describe([place]);
}

function printWith(...classes) {
  document.body.classList.add(...classes);
  print();
}

selector.onchange = () => showDay(selector.selectedIndex);
byId("earlier").onclick = () => showDay(selector.selectedIndex - 1);
byId("later").onclick = () => showDay(selector.selectedIndex + 1);
byId("whole").onclick = () => follow(null);
byId("find").onchange = (event) => find(event.target.value);
byId("names").append(...plan.sites.map((site) => new Option(site.name)));
byId("print-day").onclick = () => printWith("only-sheets", "one-day");
byId("print-all").onclick = () => printWith("only-sheets");

addEventListener("beforeprint", () => {
  if (document.body.classList.contains("only-sheets")) return;
  document.body.classList.add("on-paper");
  follow(chosen);
});
addEventListener("afterprint", () => {
  document.body.classList.remove("only-sheets", "one-day", "on-paper");
  follow(chosen);
});

showDay(Math.max(0, plan.days.findIndex((day) => day.routes.length)));
