import { expect, it } from "vitest";
import { Queue } from "../../../../device/sources/modbus/queue.js";

it("runs the most urgent task first, but lets no poll pass work that has waited two seconds", async () => {
  let now = 0;
  const queue = new Queue(() => now);
  const order = [];
  const add = (priority, name = priority) => queue.add(priority, async () => order.push(name));
  const failing = queue.add("background", () => Promise.reject(new Error("no")));
  const tasks = [add("background"), add("poll")];
  now = 2000;
  tasks.push(add("poll", "later poll"), add("control"), add("write"), add("write", "later write"));
  await expect(failing).rejects.toThrow("no");
  await Promise.all(tasks);
  expect(order).toEqual(["write", "later write", "control", "poll", "background", "later poll"]);
});
