// An Express request's name holds the app's own patterns, and no text that the client chose.
import express5 from "express";
import express4 from "express4";
import { expressTracing, instrumentHttp } from "spanlog/http";
import { describe, expect, onTestFinished, test } from "vitest";
import { STACK } from "../../support/child.js";
import { get, SERVER, serve, spansOf } from "../../support/http.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const pass = (_request, _response, next) => next();
const answer = (request, response) => response.send(request.baseUrl + request.route.path);
/** Its router keeps a mount's pattern only as a function. */
const isEarly5 = (express) => express === express5 && STACK === "oldest";

/** The routes of two requests, since the first teaches spanlog whether a route's router publishes. */
async function routesOf(app, path, status = 200) {
  const { url } = await serve(app.set("env", "test"));
  expect([(await get(url + path)).status, (await get(url + path)).status, seen.warnings]).toEqual([status, status, []]);
  return [...new Set((await spansOf(seen, SERVER, 2)).map(({ attributes }) => attributes["http.route"]))];
}

describe.each([
  ["4", "instrumentHttp()", express4],
  ["5", "instrumentHttp()", express5],
  ["4", "middleware", express4],
  ["5", "middleware", express5],
])("in Express %s, with %s, a route", (_, setup, express) => {
  function createApp() {
    if (setup === "middleware") return express().use(expressTracing());
    onTestFinished(instrumentHttp());
    return express();
  }
  const leaf = (path = "/:id") => express.Router({ mergeParams: true }).use(pass).get(path, answer);

  test.each([
    [["/api", "/"], "/api", "/api"],
    [["/api/", "/a"], "/api/a", "/api/a"],
    [["/users/:id", "/posts/:post", "/"], "/users/users/posts/a%2Fb", "/users/:id/posts/:post"],
    [["/u/:id", "/posts", "/:n"], "/u/posts/posts/1", "/u/:id/posts/:n"],
    [["/v:version", "/a"], "/v2/a", "/v:version/a"],
    [["/", "/", "/a"], "/a", "/a"],
    [["/api/v1", "/a"], "/aPi/V1/a", "/api/v1/a"],
    [["/orgs/:org/repos", "/"], "/orgs/repos/repos", "/orgs/:org/repos"],
    [["/archive/2024/1000", "/"], "/archive/2024/1000", "/archive/2024/1000"],
    [["/t/:a-x", "/"], "/t/x-x", "/t/:a-x"],
    [["/trips/:from-:toCity", "/"], "/trips/A-a", "/trips/:from-:toCity"],
    [[["/one", "/two/:n"], "/a"], "/TWO/two/a", "/two/:n/a"],
  ])("under the mounts %j, for %s, is %s", async (mounts, path, route) => {
    const nest = (inner, mount) => express.Router({ mergeParams: true }).use(pass).use(mount, inner);
    const tree = mounts.slice(0, -1).reduceRight(nest, leaf(mounts.at(-1)));
    const app = createApp().use("/:decoy", express.Router().use(pass)).use(express().use(tree));
    expect(await routesOf(app, path)).toEqual([route]);
  });

  test("under a regular expression holds that expression", async () => {
    const mount = /^\/blog\/[a-z-]+/;
    const routes = await routesOf(createApp().use(mount, leaf()), "/blog/chosen-by-me/1");
    expect(routes).toEqual([`${isEarly5(express) ? "/*" : mount}/:id`]);
  });

  test("under a mount that repeats a parameter's name holds neither value", async () => {
    const routes = await routesOf(createApp().use("/users/:id/posts/:id", leaf("/")), "/users/ann/posts/7");
    expect(routes).toEqual([isEarly5(express) ? "/*" : "/users/:id/posts/:id"]);
  });

  test("keeps the capitals of its mount, if Express does", async () => {
    const routes = await routesOf(createApp().use("/myApi", leaf()), "/MYapi/1");
    expect(routes).toEqual([isEarly5(express) ? "/myapi/:id" : "/myApi/:id"]);
  });

  test.each([
    ["apps", () => express().use("/v1/:shop", express().use(leaf()))],
    [
      "an app that is mounted twice",
      (shared = express().use(leaf())) => express().use("/v1/:shop", shared).use("/v2", shared),
    ],
    ["an app in a router", () => express.Router().use("/v1", express().use("/:shop", leaf()))],
    [
      "a router that is mounted twice",
      (shared = leaf()) => express.Router().use("/v0", shared).use("/v1/:shop", shared),
    ],
    ["a function", (inner = leaf()) => express.Router().use("/v1/:shop", (...all) => inner(...all))],
  ])("is found through %s", async (_, create) => {
    const app = createApp().use("/api", pass).use("/api/v1", pass).use("/api", create());
    expect(await routesOf(app, "/api/v1/mine/7")).toEqual(["/api/v1/:shop/:id"]);
  });

  test("is the last that the request reached, and is known when a parameter's check fails", async () => {
    const router = express
      .Router()
      .param("id", (_request, _response, next) => next(Object.assign(new Error("no"), { status: 400 })))
      .get("/:first", (_request, _response, next) => next("route"))
      .get("/:id", answer);
    expect(await routesOf(createApp().use("/api", router), "/api/1", 400)).toEqual(["/api/:id"]);
  });

  test("of an object that is derived from the request is its own", async () => {
    const app = createApp().get("/:id", (request, response) => {
      const copy = Object.assign(Object.create(request), { route: { path: "/other" } });
      response.status(request.route.path === "/:id" && copy.route.path === "/other" ? 200 : 500).end();
    });
    expect(await routesOf(app, "/1")).toEqual(["/:id"]);
  });
});

test.each([
  ["4 inside 5", express5, express4],
  ["5 inside 4", express4, express5],
])("a route is whole with Express %s", async (_, outer, inner) => {
  onTestFinished(instrumentHttp());
  const app = outer().use("/admin/:area", inner.Router().get("/jobs/:id", answer));
  expect(await routesOf(app, "/admin/a/jobs/1")).toEqual(["/admin/:area/jobs/:id"]);
});
