// What the JavaScript programs share. Their arguments are the models to call.
import { z } from "zod";

export const { BASE_URL, END_USER_KEY: KEY } = process.env;
export const GREETING = "Say hello.";
export const QUESTION = "Weather in Lyon?";
export const weather = {
  name: "weather",
  description: "Look up the weather.",
  schema: z.object({ city: z.string() }),
  run: ({ city }) => `Sunny in ${city}`,
};

export const asked = (content) => [{ role: "user", content }];

// Print what each case gives on each model. A way turns a model's name into its cases.
export async function report(ways) {
  const results = {};
  for (const [name, way] of Object.entries(ways)) {
    for (const model of process.argv.slice(2)) {
      const found = (results[`${name} ${model}`] = {});
      for (const [kind, run] of Object.entries(way(model))) found[kind] = await run();
    }
  }
  console.log(JSON.stringify(results));
}
