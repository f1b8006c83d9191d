// Sets permissions and tokens through real Strapi, and asks both servers the same. scripts/beside-strapi runs it.
const assert = require("node:assert/strict");
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const path = require("node:path");
const { after, before, test } = require("node:test");
const { setTimeout: sleep } = require("node:timers/promises");

const { strapi: createClient } = require("@strapi/client");

const { SECRET, boot, grantPublic, listen } = require("./boot.cjs");

const PROJECT = path.join(__dirname, "../dining");
const { STRAPI_SQL, DATABASE_URL } = process.env;
const RESTAURANT = "/api/restaurants/restaurant001xxxxxxxxxxx";
const FIND = "api::restaurant.restaurant.find";
const REQUESTS = [
  ["GET", "/api/restaurants?sort=id"],
  ["GET", RESTAURANT],
  ["GET", "/api/restaurants?sort=id&populate=*"],
  ["GET", "/api/restaurants?sort=id&populate=cover"],
  ["GET", "/api/restaurants?sort=id&populate=chef"],
  ["GET", "/api/restaurants?sort=id&populate[tags][count]=true"],
  ["GET", "/api/restaurants?sort=id&populate[blocks][on][page.hero][populate]=chef"],
  ["GET", "/api/restaurants?sort=id&populate[reviews][populate]=author"],
  ["GET", "/api/restaurants?sort=id&populate=localizations"],
  ["GET", "/api/restaurants?sort=id&filters[chef][name][$notNull]=true"],
  ["GET", "/api/restaurants?sort=id&filters[reviews][author][id][$gt]=0"],
  ["GET", "/api/restaurants?sort=chef.name,id"],
  ["GET", `${RESTAURANT}?populate=chef`],
  ["GET", "/api/chefs?sort=id"],
  ["GET", "/api/homepage"],
  ["GET", "/api/users"],
  ["GET", "/api/users/1"],
  ["GET", "/api/users/count"],
  ["GET", "/api/users?populate=role"],
  ["POST", "/api/reviews", { title: "Good", score: 4 }],
  ["POST", "/api/reviews", { title: "Linked", restaurant: "restaurant001xxxxxxxxxxx" }],
  ["POST", "/api/reviews", { title: "Signed", author: 1 }],
  ["PUT", "/api/chefs/chef001xxxxxxxxxxxxxxxxx", { age: 40 }],
  ["DELETE", "/api/tags/none"],
];

let strapi, server, theirs, ours, tokenService;

/** The status, and which attributes a read shows at any depth. */
const outcome = async (address, authorization, [method, url, data]) => {
  const headers = { "content-type": "application/json", ...(authorization && { authorization }) };
  const response = await fetch(address + url, { method, headers, ...(data && { body: JSON.stringify({ data }) }) });
  const keys = new Set();
  const body = await response.text();
  if (method === "GET" && response.ok) JSON.parse(body, (key, value) => (keys.add(key), value));
  return { status: response.status, keys: [...keys].filter((key) => !/^\d+$/.test(key)).sort() };
};

/** Gives the statuses that were seen. */
const assertSameOutcomes = async (authorization) => {
  // The most time that `serve` takes to see a change.
  await sleep(2100);
  const differences = [];
  const statuses = new Set();
  for (const request of REQUESTS) {
    const expected = await outcome(theirs, authorization, request);
    const actual = await outcome(ours, authorization, request);
    statuses.add(expected.status);
    const odd = [...new Set([...expected.keys, ...actual.keys])].filter((key) => expected.keys.includes(key) !== actual.keys.includes(key));
    if (expected.status !== actual.status || odd.length > 0) {
      differences.push(`${request[0]} ${request[1]}: Strapi ${expected.status}, ours ${actual.status} ${odd.slice(0, 8)}`);
    }
  }
  assert.deepEqual(differences, []);
  return [...statuses].sort();
};

const newToken = (name, type, permissions) => tokenService.create({ name, type, permissions, kind: "content-api", lifespan: null });

before(async () => {
  strapi = await boot(PROJECT, DATABASE_URL);
  tokenService = strapi.service("admin::api-token-content-api");
  theirs = await listen(strapi);
  const env = { ...process.env, API_TOKEN_SALT: SECRET };
  server = spawn(STRAPI_SQL, ["serve", "--project", PROJECT, "--port=0", "--writes", "--quiet"], { env, stdio: ["ignore", "pipe", "inherit"] });
  ours = String((await once(server.stdout, "data"))[0]).trim().split(" ").at(-1);
});

after(async () => {
  server.kill();
  await strapi.destroy();
});

test("the public role, as it changes", async () => {
  await grantPublic(strapi, ["plugin::users-permissions.auth.callback"]);
  assert.deepEqual(await assertSameOutcomes(), [403]);
  await grantPublic(strapi, [FIND, "api::review.review.create", "api::homepage.homepage.find"]);
  assert.ok((await assertSameOutcomes()).includes(201));
  const users = ["find", "count"].map((action) => `plugin::users-permissions.user.${action}`);
  await grantPublic(strapi, ["api::restaurant.restaurant.findOne", "api::chef.chef.find", "api::review.review.create", ...users]);
  assert.ok((await assertSameOutcomes("Basic YTpi")).includes(200));
});

for (const [type, permissions] of [["read-only"], ["full-access"], ["custom", [FIND, "api::review.review.find", "api::chef.chef.update"]]]) {
  test(`a ${type} token`, async () => {
    const { accessKey } = await newToken(type, type, permissions);
    assert.ok((await assertSameOutcomes(`Bearer ${accessKey}`)).includes(200));
  });
}

test("a token that has expired, is revoked, or never was", async () => {
  const [expired, revoked] = [await newToken("expired", "full-access"), await newToken("revoked", "full-access")];
  await strapi.db.query("admin::api-token").update({ where: { id: expired.id }, data: { expiresAt: Date.now() - 1000 } });
  await tokenService.revoke(revoked.id);
  for (const token of [expired.accessKey, revoked.accessKey, "unknown"]) {
    assert.deepEqual(await assertSameOutcomes(`Bearer ${token}`), [401]);
  }
});

test("a user's JWT is a 401, and drafts need a token", async () => {
  const jwt = await strapi.plugin("users-permissions").service("jwt").issue({ id: 1 });
  assert.equal((await outcome(ours, `Bearer ${jwt}`, ["GET", "/api/chefs"])).status, 401);
  assert.equal((await outcome(ours, undefined, ["GET", "/api/chefs?status=draft"])).status, 403);
});

test("Strapi's own client works with a token", async () => {
  const { accessKey } = await newToken("client", "full-access");
  await sleep(2100);
  const chefs = createClient({ baseURL: `${ours}/api`, auth: accessKey }).collection("chefs");
  const { documentId } = (await chefs.create({ name: "Chef Aster" }, { status: "draft" })).data;
  assert.equal((await chefs.findOne(documentId, { status: "draft" })).data.name, "Chef Aster");
});
