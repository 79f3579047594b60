// Addresses look like #/search?graph=links. The fragment never reaches a server's log.

function decode(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function currentRoute() {
  const [path, ...query] = location.hash.slice(1).split("?");
  return { path: path.split("/").filter(Boolean).map(decode), params: new URLSearchParams(query.join("?")) };
}

export function href(path, params = {}) {
  const query = new URLSearchParams(params).toString();
  return `#/${path.map(encodeURIComponent).join("/")}${query && `?${query}`}`;
}

export function go(path, params) {
  location.hash = href(path, params);
}

// Notes the page's state in the address, without showing the page anew.
export function remember(path, params, { replace = false } = {}) {
  const address = href(path, params);
  if (address !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", address);
}
