// What the other scripts share.
"use strict";

const plan = JSON.parse(document.getElementById("plan").textContent);
const byId = (id) => document.getElementById(id);

// Strings among the children become text, never markup. Leaflet would read a string as HTML,
// so it too is only ever given elements.
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

function styled(made, style) {
  Object.assign(made.style, style);
  return made;
}

const swatch = (route) => styled(element("i", "swatch"), { color: route.colour });
const units = (value) => value.toLocaleString("en", { maximumSignificantDigits: 8 });

// The sites that a route reaches, in order. `quantity` is null where it only passes by.
function stopsOf(route) {
  return route.legs
    .map(([, place], leg) => ({ place, number: leg + 1, quantity: route.drops[leg], route }))
    .filter((stop) => stop.place !== route.depot);
}
