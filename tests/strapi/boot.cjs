// Starts real Strapi on a project's schemas. The current folder is the one that scripts/install-strapi prints.
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

/** Each secret and salt of these throwaway servers. */
const SECRET = "only-for-tests-and-benchmarks";

/** @type {(url: string) => object} */
const connection = (url) => {
  if (url.startsWith("sqlite://")) {
    return { client: "sqlite", useNullAsDefault: true, connection: { filename: url.slice("sqlite://".length) } };
  }
  const { protocol, hostname: host, port, username: user, password, pathname } = new URL(url);
  const client = protocol.startsWith("postgres") ? "postgres" : "mysql";
  return { client, connection: { host, port: Number(port), user, password, database: pathname.slice(1) } };
};

/** The project has schemas only, and this adds what Strapi's generator would. @type {(app: string) => void} */
const addCoreRoutes = (app) => {
  for (const api of fs.readdirSync(path.join(app, "src/api"))) {
    for (const name of fs.readdirSync(path.join(app, "src/api", api, "content-types"))) {
      for (const [folder, factory] of [["routes", "Router"], ["controllers", "Controller"], ["services", "Service"]]) {
        fs.mkdirSync(path.join(app, "src/api", api, folder), { recursive: true });
        const code = `module.exports = require("@strapi/strapi").factories.createCore${factory}("api::${api}.${name}");`;
        fs.writeFileSync(path.join(app, "src/api", api, folder, `${name}.js`), code);
      }
    }
  }
};

/** @type {(project: string, url: string) => string} */
const scaffold = (project, url) => {
  const app = fs.mkdtempSync(path.join(os.tmpdir(), "strapi-app-"));
  process.on("exit", () => fs.rmSync(app, { recursive: true, force: true }));
  fs.cpSync(path.join(project, "src"), path.join(app, "src"), { recursive: true });
  fs.symlinkSync(path.resolve("node_modules"), path.join(app, "node_modules"));
  for (const folder of ["public/uploads", "config"]) fs.mkdirSync(path.join(app, folder), { recursive: true });
  const dependencies = { "@strapi/strapi": "*", "@strapi/plugin-users-permissions": "*", "@strapi/plugin-graphql": "*" };
  const manifest = { name: "bench", version: "0.0.0", strapi: { telemetryDisabled: true }, dependencies };
  fs.writeFileSync(path.join(app, "package.json"), JSON.stringify(manifest));
  fs.writeFileSync(path.join(app, "favicon.png"), "");
  addCoreRoutes(app);
  process.env.JWT_SECRET = SECRET;
  const salted = { salt: SECRET };
  const config = {
    database: { connection: connection(url) },
    server: { host: "127.0.0.1", port: 0, app: { keys: [SECRET] }, logger: { startup: { enabled: false }, updates: { enabled: false } } },
    admin: {
      serveAdminPanel: false,
      auth: { secret: SECRET },
      secrets: { encryptionKey: SECRET },
      apiToken: salted,
      transfer: { token: salted },
    },
    logger: { silent: true },
    plugins: { graphql: { config: { defaultLimit: 10, maxLimit: 100 } } },
  };
  for (const [name, value] of Object.entries(config)) {
    fs.writeFileSync(path.join(app, `config/${name}.json`), JSON.stringify(value));
  }
  return app;
};

/** @type {(project: string, url: string) => Promise<any>} */
const boot = (project, url) => {
  const app = scaffold(project, url);
  process.chdir(app);
  const { createStrapi } = require(path.join(app, "node_modules/@strapi/strapi"));
  return createStrapi({ appDir: app, distDir: app }).load();
};

/** Gives the server's address. @type {(strapi: any) => Promise<string>} */
const listen = async (strapi) => {
  await strapi.listen();
  return `http://127.0.0.1:${strapi.server.httpServer.address().port}`;
};

/** Sets the public role's permissions, as the admin panel does. @type {(strapi: any, actions: string[]) => Promise<void>} */
const grantPublic = async (strapi, actions) => {
  /** @type {Record<string, {controllers: Record<string, Record<string, {enabled: boolean}>>}>} */
  const permissions = {};
  for (const action of actions) {
    const [owner, controller, name] = action.split(".");
    permissions[owner] ??= { controllers: {} };
    permissions[owner].controllers[controller] = { ...permissions[owner].controllers[controller], [name]: { enabled: true } };
  }
  const role = await strapi.db.query("plugin::users-permissions.role").findOne({ where: { type: "public" } });
  await strapi.plugin("users-permissions").service("role").updateRole(role.id, { permissions });
};

module.exports = { SECRET, boot, grantPublic, listen };
