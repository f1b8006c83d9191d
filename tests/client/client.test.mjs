// Strapi's own client against `serve`, whose address is in STRAPI_URL.
import assert from "node:assert/strict";
import { test } from "node:test";

import { strapi } from "@strapi/client";

const client = strapi({ baseURL: process.env.STRAPI_URL });

test("finds, creates, updates and deletes documents", async () => {
  const [chefs, restaurants] = [client.collection("chefs"), client.collection("restaurants")];
  const chef = (await chefs.create({ name: "Chef Aster" })).data;
  const { documentId } = (await restaurants.create({ name: "Biscotte", stars: 4, chef: chef.documentId })).data;
  await restaurants.create({ name: "Corner Grill", stars: 2 });
  assert.equal((await restaurants.update(documentId, { stars: 5 })).data.stars, 5);

  const query = { filters: { stars: { $gte: 3 } }, sort: "name", populate: ["chef"], pagination: { pageSize: 10 } };
  const found = await restaurants.find(query);
  assert.deepEqual(found.data.map((restaurant) => [restaurant.name, restaurant.chef.name]), [["Biscotte", "Chef Aster"]]);
  assert.deepEqual(found.meta.pagination, { page: 1, pageSize: 10, pageCount: 1, total: 1 });
  assert.equal((await restaurants.findOne(documentId, { fields: ["name"] })).data.name, "Biscotte");

  await restaurants.delete(documentId);
  await assert.rejects(restaurants.findOne(documentId), (error) => error.response.status === 404);
});

test("writes and reads a single type", async () => {
  await client.single("homepage").update({ title: "Eat well" });
  assert.equal((await client.single("homepage").find()).data.title, "Eat well");
});

test("is refused drafts", async () => {
  await assert.rejects(client.collection("chefs").find({ status: "draft" }), (error) => error.response.status === 403);
});
