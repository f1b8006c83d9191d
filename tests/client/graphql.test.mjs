// graphql-request and GraphQL Code Generator against `serve`, whose address is in GRAPHQL_URL.
import assert from "node:assert/strict";
import { test } from "node:test";

import { generate } from "@graphql-codegen/cli";
import { GraphQLClient } from "graphql-request";

const client = new GraphQLClient(process.env.GRAPHQL_URL);
const MENU = `query Menu($price: Float) {
  dishes_connection(filters: { price: { gte: $price } }) { nodes { name price } pageInfo { total } }
}`;

test("mutates and queries with variables", async () => {
  const create = "mutation ($data: DishInput!) { createDish(data: $data) { name } }";
  assert.deepEqual(await client.request(create, { data: { name: "Soup", price: 7.5 } }), { createDish: { name: "Soup" } });
  await client.request(create, { data: { name: "Bread", price: 2 } });
  const { dishes_connection } = await client.request(MENU, { price: 5 });
  assert.deepEqual(dishes_connection, { nodes: [{ name: "Soup", price: 7.5 }], pageInfo: { total: 1 } });
});

test("is told why it is refused", async () => {
  const drafts = client.request("{ dishes(status: DRAFT) { name } }");
  await assert.rejects(drafts, (error) => error.response.errors[0].extensions.code === "FORBIDDEN");
});

test("generates types by introspection", async () => {
  const generates = { "types.ts": { plugins: ["typescript", "typescript-operations"] } };
  const [{ content }] = await generate({ schema: process.env.GRAPHQL_URL, documents: MENU, generates, silent: true }, false);
  assert.match(content, /export type MenuQuery = .*total: number/);
  assert.match(content, /export type RestaurantBlocksDynamicZone = ComponentPageHero/);
  assert.doesNotMatch(content.match(/export type Chef = \{[^]*?\n\};/)[0], /\bpin\b/);
});
