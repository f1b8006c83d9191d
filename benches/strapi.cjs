// Real Strapi behind the protocol of `strapi-sql batch`, for Document Service calls: node strapi.cjs PROJECT URL.
// It runs in the folder where compare.py installed Strapi.
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const readline = require("node:readline");

/** @type {(url: string) => object} */
const connection = (url) => {
  if (url.startsWith("sqlite://")) {
    return { client: "sqlite", useNullAsDefault: true, connection: { filename: url.slice("sqlite://".length) } };
  }
  const { protocol, hostname: host, port, username: user, password, pathname } = new URL(url);
  const client = protocol.startsWith("postgres") ? "postgres" : "mysql";
  return { client, connection: { host, port: Number(port), user, password, database: pathname.slice(1) } };
};

/** @type {(project: string, url: string) => string} */
const scaffold = (project, url) => {
  const app = fs.mkdtempSync(path.join(os.tmpdir(), "strapi-app-"));
  process.on("exit", () => fs.rmSync(app, { recursive: true, force: true }));
  fs.cpSync(path.join(project, "src"), path.join(app, "src"), { recursive: true });
  fs.symlinkSync(path.resolve("node_modules"), path.join(app, "node_modules"));
  for (const folder of ["public/uploads", "config"]) fs.mkdirSync(path.join(app, folder), { recursive: true });
  const dependencies = { "@strapi/strapi": "*", "@strapi/plugin-users-permissions": "*" };
  const manifest = { name: "bench", version: "0.0.0", strapi: { telemetryDisabled: true }, dependencies };
  fs.writeFileSync(path.join(app, "package.json"), JSON.stringify(manifest));
  fs.writeFileSync(path.join(app, "favicon.png"), "");
  const secret = "only-for-this-benchmark";
  process.env.JWT_SECRET = secret;
  const salted = { salt: secret };
  const config = {
    database: { connection: connection(url) },
    server: { app: { keys: [secret] } },
    admin: { serveAdminPanel: false, auth: { secret }, apiToken: salted, transfer: { token: salted } },
    logger: { silent: true },
  };
  for (const [name, value] of Object.entries(config)) {
    fs.writeFileSync(path.join(app, `config/${name}.json`), JSON.stringify(value));
  }
  return app;
};

/** @type {(project: string, url: string) => Promise<void>} */
const serve = async (project, url) => {
  const app = scaffold(project, url);
  process.chdir(app);
  const { createStrapi } = require(path.join(app, "node_modules/@strapi/strapi"));
  const strapi = await createStrapi({ appDir: app, distDir: app }).load();
  for await (const line of readline.createInterface({ input: process.stdin })) {
    /** @type {{uid: string, action: string, params: object}} */
    const { uid, action, params } = JSON.parse(line);
    console.log(JSON.stringify({ result: await strapi.documents(uid)[action](params) }));
  }
  process.exit(0);
};

serve(process.argv[2], process.argv[3]);
