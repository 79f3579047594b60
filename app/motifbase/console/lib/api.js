// The public HTTP API. Paths are relative, so the console also works under a proxy's prefix.

import { worded } from "./hints.js";
import { askForToken, authorization } from "./token.js";

const UNREACHABLE = "The service does not answer. Is it still running?";

export class Problem extends Error {
  constructor(status, { code, detail, hints, line, column, file }) {
    super(worded(detail, hints));
    Object.assign(this, { status, code, hints, line, column, file });
  }
}

export const graphPath = (name, rest = "") => `v1/graphs/${encodeURIComponent(name)}${rest}`;
export const jobPath = (id, rest = "") => `v1/jobs/${encodeURIComponent(id)}${rest}`;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

// An integer that a double would round comes back as a BigInt. On the way it is a text that no graph can hold.
export function parseJson(text) {
  if (!/\d{16}/.test(text)) return JSON.parse(text);
  const isLong = (token) => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return JSON.parse(
    text.replace(STRING_OR_NUMBER, (token) => (isLong(token) ? `"\\u0000${token}"` : token)),
    (_, value) => (typeof value === "string" && /^\0-?\d+$/.test(value) ? BigInt(value.slice(1)) : value),
  );
}

// JSON text that is sent as it stands
export class ExactJson {
  constructor(text) {
    this.text = text;
  }
}

export function jsonText(value) {
  if (value instanceof ExactJson) return value.text;
  if (typeof value === "bigint") return String(value);
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(jsonText)}]`;
  const given = Object.entries(value).filter(([, inner]) => inner !== undefined);
  return `{${given.map(([name, inner]) => `${JSON.stringify(name)}:${jsonText(inner)}`)}}`;
}

// Sends until the token is right. Resolves to a successful response, or throws a Problem.
async function authorized(send) {
  let response = await send();
  while (response.status === 401 && (await askForToken())) response = await send();
  if (response.ok) return response;
  const problem = await response.json().catch(() => null);
  throw new Problem(
    response.status,
    problem?.detail ? problem : { detail: `The service answered HTTP ${response.status}.` },
  );
}

export function request(method, path, { body, headers, signal } = {}) {
  const type = body ? { "Content-Type": "application/json" } : {};
  return authorized(() =>
    fetch(path, { method, signal, body: jsonText(body), headers: { ...type, ...headers, ...authorization() } }).catch(
      (error) => Promise.reject(error.name === "AbortError" ? error : new Problem(0, { detail: UNREACHABLE })),
    ),
  );
}

export async function call(method, path, options) {
  const text = await (await request(method, path, options)).text();
  return text ? parseJson(text) : null;
}

export const get = (path, signal) => call("GET", path, { signal });
export const post = (path, body, signal) => call("POST", path, { body, signal });
export const listGraphs = async (signal) => (await get("v1/graphs", signal)).graphs;

// PUTs a form. This is XMLHttpRequest because fetch does not report an upload's progress.
export async function upload(path, form, { headers, onProgress, signal }) {
  const send = () =>
    new Promise((resolve, reject) => {
      const transfer = new XMLHttpRequest();
      transfer.open("PUT", path);
      for (const header of Object.entries({ ...headers, ...authorization() })) transfer.setRequestHeader(...header);
      transfer.upload.onprogress = (event) => onProgress(event.loaded / event.total);
      transfer.onload = () => resolve(new Response(transfer.responseText, { status: transfer.status }));
      transfer.onerror = () =>
        reject(
          new Problem(0, {
            detail: "The upload broke off. Check that the service is running. If a file has changed, choose it again.",
          }),
        );
      transfer.onabort = () => reject(signal.reason);
      signal.addEventListener("abort", () => transfer.abort());
      transfer.send(form);
    });
  return parseJson(await (await authorized(send)).text());
}
