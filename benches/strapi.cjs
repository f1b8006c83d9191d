// Real Strapi as a benchmark's other side: node strapi.cjs batch|serve PROJECT URL.
// `batch` answers Document Service calls as `strapi-sql batch` does. `serve` opens its REST API, and prints the address.
const readline = require("node:readline");

const { boot, grantPublic, listen } = require("../tests/strapi/boot.cjs");

/** @type {(mode: string, project: string, url: string) => Promise<void>} */
const run = async (mode, project, url) => {
  const strapi = await boot(project, url);
  if (mode === "serve") {
    const types = Object.keys(strapi.contentTypes).filter((uid) => uid.startsWith("api::"));
    await grantPublic(strapi, types.flatMap((uid) => ["find", "findOne", "update"].map((name) => `${uid}.${name}`)));
    console.log(await listen(strapi));
    return;
  }
  for await (const line of readline.createInterface({ input: process.stdin })) {
    /** @type {{uid: string, action: string, params: object}} */
    const { uid, action, params } = JSON.parse(line);
    console.log(JSON.stringify({ result: await strapi.documents(uid)[action](params) }));
  }
  process.exit(0);
};

run(process.argv[2], process.argv[3], process.argv[4]);
