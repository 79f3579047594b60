// What outlives a reload. A browser may forbid storage; then a value lasts as long as the page.

export function savedValue(storageName, key) {
  const name = `motifbase.${key}`;
  let value = null;
  try {
    value = window[storageName].getItem(name);
  } catch {}
  return {
    get: () => value,
    set(newValue) {
      value = newValue;
      try {
        if (value === null) window[storageName].removeItem(name);
        else window[storageName].setItem(name, value);
      } catch {}
    },
  };
}

// The graph that was last looked at, which other pages offer first
export const lastGraph = savedValue("sessionStorage", "graph");
