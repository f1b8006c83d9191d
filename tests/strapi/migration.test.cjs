// Real Strapi on a database that `migrate` has changed. scripts/beside-strapi runs this.
const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { test } = require("node:test");

const { DATABASE_URL, STRAPI_SQL } = process.env;
const DINING = path.join(__dirname, "../dining");
const RENAMES = ["api::chef.chef.age=years", "api::restaurant.restaurant.blocks=parts", "api::address.address=api::place.place"];

const run = (program, args, input = "") => execFileSync(program, args, { input, encoding: "utf8", maxBuffer: 1 << 28 });
const strapi = (project, input) => run(process.execPath, [path.join(__dirname, "../../benches/strapi.cjs"), "batch", project, DATABASE_URL], input);
const psql = (sql) => run("psql", ["-At", DATABASE_URL, "-c", sql]);

/** The columns, indexes and rows of each table but Strapi's own. */
const tables = () => {
  const names = psql("SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename !~ '^(strapi|admin|up)_' ORDER BY 1");
  const contents = (name) => psql(`SELECT indexdef FROM pg_indexes WHERE tablename = '${name}' UNION ALL SELECT to_json(t)::text FROM ${name} t ORDER BY 1`);
  return names.trim().split("\n").map((name) => [name, contents(name)]);
};

const changedProject = () => {
  const project = fs.mkdtempSync(path.join(os.tmpdir(), "migrated-"));
  process.on("exit", () => fs.rmSync(project, { recursive: true }));
  fs.cpSync(path.join(DINING, "src"), path.join(project, "src"), { recursive: true });
  const api = path.join(project, "src/api");
  fs.renameSync(`${api}/address`, `${api}/place`);
  fs.renameSync(`${api}/place/content-types/address`, `${api}/place/content-types/place`);
  const edit = (name, change) => {
    const file = `${api}/${name}/content-types/${name}/schema.json`;
    const schema = JSON.parse(fs.readFileSync(file, "utf8"));
    change(schema, schema.attributes);
    fs.writeFileSync(file, JSON.stringify(schema));
  };
  edit("place", (schema) => {
    schema.collectionName = "places";
    Object.assign(schema.info, { singularName: "place", pluralName: "places" });
  });
  edit("chef", (schema, attributes) => {
    attributes.years = { type: "float" };
    delete attributes.age;
    schema.options.draftAndPublish = false;
  });
  edit("review", (schema) => (schema.options.draftAndPublish = true));
  edit("tag", (schema) => Object.assign(schema, { options: { draftAndPublish: true }, pluginOptions: { i18n: { localized: true } } }));
  edit("dish", (schema) => (schema.pluginOptions = {}));
  edit("restaurant", (_, attributes) => {
    attributes.parts = { ...attributes.blocks, components: ["page.hero", "page.quote"] };
    delete attributes.blocks;
    attributes.address.target = "api::place.place";
    attributes.hours.repeatable = false;
    attributes.similar.relation = "oneToOne";
  });
  return project;
};

test("Strapi starts on a migrated database, changes no row, and reads the same documents", () => {
  strapi(DINING);
  const project = changedProject();
  const flags = ["--project", project, "--db", DATABASE_URL];
  run(STRAPI_SQL, ["migrate", "--from", DINING, "--allow-loss", ...flags, ...RENAMES.flatMap((rename) => ["--rename", rename])]);
  const before = tables();

  const populates = {
    restaurant: ["chef", "address", "tags", "reviews", "dishes", "similar", "hours", "parts", "cover"],
    chef: ["restaurants", "links"],
    place: ["restaurant"],
    review: ["restaurant"],
    dish: ["restaurants"],
    tag: [],
  };
  const calls = Object.entries(populates).flatMap(([name, populate]) =>
    ["draft", "published"].map((status) => ({ uid: `api::${name}.${name}`, action: "findMany", params: { status, populate, sort: "id" } })),
  );
  const input = calls.map((call) => JSON.stringify(call)).join("\n");
  // On PostgreSQL, Strapi prints a time without its last zeros.
  const withoutFractions = (output) => output.replace(/"(\d\d:\d\d:\d\d)\.\d+"/g, '"$1"');
  const parsed = (output) => withoutFractions(output).trim().split("\n").map((line) => JSON.parse(line).result);
  const ours = parsed(run(STRAPI_SQL, ["batch", ...flags], input));
  assert.ok(ours.every((documents) => documents.length > 0));
  assert.deepEqual(parsed(strapi(project, input)), ours);
  assert.deepEqual(tables(), before);
});
