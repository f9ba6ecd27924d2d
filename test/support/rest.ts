import { expect } from "vitest";

/** Calls YARN's REST API as the user "ada", on Heddle with its token or on Hadoop without one. */
export function restClient(url, token?) {
  async function call(method, path, body?) {
    const address = new URL(`/ws/v1/cluster${path}`, url);
    const headers = { accept: "application/json", "content-type": "application/json" };
    if (token) headers.authorization = `Basic ${btoa(`ada:${token}`)}`;
    else address.searchParams.set("user.name", "ada");
    const response = await fetch(address, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    return { status: response.status, location: response.headers.get("location"), body: text && JSON.parse(text) };
  }

  async function get(path) {
    const { status, body } = await call("GET", path);
    expect(status, JSON.stringify(body)).toBe(200);
    return body;
  }

  async function submit(command, extra = {}) {
    const id = (await call("POST", "/apps/new-application")).body["application-id"];
    const submission = {
      "application-id": id,
      "am-container-spec": { commands: { command } },
      resource: { memory: 128, vCores: 1 },
      ...extra,
    };
    expect(await call("POST", "/apps", submission)).toEqual({
      status: 202,
      location: `${url}/ws/v1/cluster/apps/${id}`,
      body: "",
    });
    return id;
  }
  return { call, get, submit };
}
