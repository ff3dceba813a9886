// A client made from the .proto files alone: npm install && node client.js HOST:PORT
// It creates a factory, orders three lots, reports a failure, and prints the plans.

import { randomUUID } from "node:crypto";
import { on } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const protos = loadSync("lotgate/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
  longs: Number,
  defaults: true,
});
const { ReleaseControlService } = grpc.loadPackageDefinition(protos).lotgate.v1;
const client = new ReleaseControlService(
  process.argv[2] ?? "127.0.0.1:50051",
  grpc.credentials.createInsecure(), // For TLS: createSsl(ca).
  { "grpc.enable_http_proxy": 0, "grpc.max_receive_message_length": -1 },
);
const metadata = new grpc.Metadata();
if (process.env.TOKEN) metadata.set("authorization", `Bearer ${process.env.TOKEN}`);

// The same request again, with the same event ids, has no second effect.
async function call(method, request) {
  for (let tries = 1; ; tries++) {
    try {
      return await promisify(client[method]).call(client, request, metadata);
    } catch (error) {
      if (error.code !== grpc.status.UNAVAILABLE || tries === 30) throw error;
      await sleep(1000);
    }
  }
}

const start = Date.parse("2027-01-04T06:00:00Z") / 1000;
const minutes = (count) => ({ seconds: 60 * count });
const at = (minute) => ({ seconds: start + 60 * minute });
const event = (minute, fact) => ({ id: randomUUID(), time: at(minute), ...fact });
const show = (plan) => {
  const time = (release) => new Date(1000 * release.time.seconds).toISOString().slice(11, 16);
  const releases = plan.releases.map((each) => `${each.lots} ${each.product} at ${time(each)}`);
  console.log(`plan ${plan.version}: ${releases.join(", ")}`);
};

const factory = `node-${randomUUID()}`;
await call("CreateFactory", {
  factory: {
    name: factory,
    planning: { period: minutes(10), policy: "pstpt", clock: "events" },
    stations: [{ name: "saw" }],
    products: [{ name: "plank", route: [{ step: "cut", station: "saw", time: minutes(10) }] }],
  },
});

const orders = [{ id: "A", product: "plank", due: at(60), lots: 3 }];
const { plan } = await call("ReportEvents", {
  factory,
  events: [event(0, { demandUpdate: { orders } })],
  wait: "WAIT_FOR_PLAN_ALWAYS",
});
show(plan);

const watcher = client.WatchPlans({ factory, afterVersion: plan.version }, metadata);
const plans = on(watcher, "data");
const machineDown = { station: "saw", machine: "1", expectedReturn: at(40) };
await call("ReportEvents", { factory, events: [event(0, { machineDown })] });
show(...(await plans.next()).value);
watcher.cancel();

await call("DeleteFactory", { factory });
client.close();
